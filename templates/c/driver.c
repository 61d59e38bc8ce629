/* ---- The driver: checks the arguments and feeds a kernel one block at a time ---- */

#define DG_FIRST (UINT32_C(1) << 31)

typedef struct {
    int count;        /* vectors in this block */
    uint32_t changed; /* a bit for each argument that differs from the last block, and DG_FIRST */
    uint32_t varying; /* a bit for each argument that is an array */
    dg_slot *w;       /* the workspace; the arguments come first */
    void *memory;
} dg_block;

typedef struct {
    void (*body)(const dg_block *, double *);
    int width, is_complex;
    uint32_t uses;
    int (*outside)(const dg_block *); /* a status, if the parameters lie where the formulas do not hold */
} dg_kernel;

/* On a grid of wavevectors, the first row saves what depends on its own axis alone for the others. */
typedef struct {
    const signed char *axis_of_slot; /* the axis that alone sets each slot, or -1 */
    int slots, axis, is_filled;
    unsigned char *saved;
} dg_table;

DG_ROUTINE void dg_exchange(const dg_table *table, dg_slot *w, size_t block)
{
    unsigned char *saved = table->saved + block * (size_t)table->slots * sizeof(dg_slot);
    for (int s = 0; s < table->slots; s++, saved += sizeof(dg_slot)) {
        if (table->axis_of_slot[s] != table->axis) continue;
        if (table->is_filled) memcpy(w[s], saved, sizeof(dg_slot));
        else memcpy(saved, w[s], sizeof(dg_slot));
    }
}

/* Spare lanes repeat the last point, so that every point takes the same instructions. */
DG_INLINE void dg_load(vec *slot, const double *from, ptrdiff_t step, int points, int count)
{
    if (step == 1 && points == DG_POINTS) {
        memcpy(slot, from, sizeof(dg_slot));
        return;
    }
    DG_EACH_VECTOR DG_EACH_LANE {
        const int point = i * DG_LANES + lane;
        DG_LANE(slot[i], lane) = from[(point < points ? point : points - 1) * step];
    }
}

/* Whether every value lies strictly between the bounds in size. If it may have either sign, 0 does too. */
DG_INLINE int dg_within(const vec *slot, int count, int positive, double low, double high)
{
    bits good = ~dg_none();
    DG_EACH_VECTOR {
        const vec size = positive ? slot[i] : dg_abs(slot[i]);
        const bits is_zero = positive ? dg_none() : dg_equal(size, dg_splat(0));
        good &= (dg_less(dg_splat(low), size) | is_zero) & dg_less(size, dg_splat(high));
    }
    return !dg_any(~good);
}

/* Run a block, and tell whether a number on the way left the range of a double. */
DG_ROUTINE int dg_leaves_range(const dg_kernel *kernel, const dg_block *block, double *out)
{
    void (*const volatile body)(const dg_block *, double *) = kernel->body; /* keeps the work between the two tests */
    fexcept_t callers;
    fegetexceptflag(&callers, FE_UNDERFLOW | FE_OVERFLOW);
    feclearexcept(FE_UNDERFLOW | FE_OVERFLOW);
    body(block, out);
    const int left = fetestexcept(FE_UNDERFLOW | FE_OVERFLOW);
    fesetexceptflag(&callers, FE_UNDERFLOW | FE_OVERFLOW);
    return left != 0;
}

/* The same for one point. */
DG_ROUTINE int dg_point_leaves_range(const dg_kernel *kernel, const dg_block *like, const double *point, double *out)
{
    const dg_block block = {1, UINT32_MAX, 0, like->w, like->memory};
    double lanes[DG_LANES * DG_WIDEST];
    for (int a = 0; a < DG_ARGUMENTS; a++) block.w[a][0] = dg_splat(point[a]);
    const int left = dg_leaves_range(kernel, &block, lanes);
    memcpy(out, lanes, sizeof(double) * (size_t)kernel->width);
    return left;
}

/* A result at arguments so small that their powers would underflow. As those in `small` shrink
 * together, it is a constant, a power or a logarithm of them. Three points a factor of 64 apart,
 * the first 64^steps times further out, must agree on which. Returns 0 if they do not. */
DG_ROUTINE int dg_extrapolate(const dg_kernel *kernel, const dg_block *block, const double *given, uint32_t small, int steps, double *out)
{
    double point[DG_ARGUMENTS], f[3][DG_WIDEST];
    for (int n = 0; n < 3; n++) {
        for (int a = 0; a < DG_ARGUMENTS; a++) point[a] = small >> a & 1 ? ldexp(given[a], 6 * (steps + n)) : given[a];
        dg_point_leaves_range(kernel, block, point, f[n]);
    }
    for (int m = 0; m < kernel->width; m++) {
        const double a = f[0][m], b = f[1][m], c = f[2][m];
        const int power = ilogb(b / a * 1.5 + 0x1p-999), partner = kernel->is_complex ? m ^ 1 : m;
        if (!isfinite(a) || a == 0)
            out[m] = a;
        else if (abs(power) < 999 && fabs(ldexp(b, -power) / a - 1) + fabs(ldexp(c, -2 * power) / a - 1) < 1e-12)
            out[m] = ldexp(a, -power * steps);
        else if (fabs((c - b) - (b - a)) < 1e-14 * fabs(a) && fabs(b - a) > 1e-3 * fabs(a))
            out[m] = a - (b - a) * steps;
        else if (fabs(a) < 0x1p-1000 || fabs(a) < 1e-15 * fabs(f[0][partner]))
            out[m] = 0; /* nothing but rounding */
        else
            return 0;
    }
    return 1;
}

/* Mend or refuse a result whose arguments are past 2^100 or 2^-100, where powers may not fit in a double. */
DG_ROUTINE int dg_settle_extreme(const dg_kernel *kernel, const dg_block *block, const double *point, int left_range, double *out)
{
    int power[DG_ARGUMENTS], least = 0, most = 0, others = 0;
    uint32_t small = 0;
    double lawful[DG_WIDEST];
    for (int a = 0; a < DG_ARGUMENTS; a++) {
        power[a] = point[a] != 0 ? ilogb(point[a]) : 0;
        least = power[a] < least ? power[a] : least;
        most = power[a] > most ? power[a] : most;
        others = a >= DG_AXES && abs(power[a]) > others ? abs(power[a]) : others;
    }
    int angle = 0; /* the power of the largest k dx that is not 0 */
    for (int a = 0, seen = 0; a < DG_AXES; a++)
        if (point[a] != 0 && (!seen++ || power[a] + power[DG_AXES + a] > angle)) angle = power[a] + power[DG_AXES + a];
    if (angle < -101 && others <= 50 && dg_extrapolate(kernel, block, point, (1 << DG_AXES) - 1, (-101 - angle) / 6, out)) return 0;
    if (angle >= -101 && (!left_range || (least >= -100 && most <= 100))) return 0;
    if (!dg_point_leaves_range(kernel, block, point, out)) return 0;

    /* An underflow often touches only terms too small to matter, as it does where dt tends to 0. */
    for (int a = 0; a < DG_ARGUMENTS; a++) {
        if (power[a] < least + 20) small |= UINT32_C(1) << a;
        else if (abs(power[a]) > 50) return DG_OUT_OF_RANGE;
    }
    if (least >= -100 || !dg_extrapolate(kernel, block, point, small, (-101 - least) / 6, lawful)) return DG_OUT_OF_RANGE;
    for (int m = 0; m < kernel->width; m++) {
        const double size = fabs(lawful[m]) + (kernel->is_complex ? fabs(lawful[m ^ 1]) : 0);
        if (out[m] != lawful[m] && !(fabs(out[m] - lawful[m]) <= 1e-12 * size + 0x1p-1000)) return DG_OUT_OF_RANGE;
    }
    return 0;
}

DG_ROUTINE int dg_run(const dg_kernel *kernel, dg_slot *w, void *memory, const dg_table *table, size_t n,
                      const double *const in[], const ptrdiff_t step[], double *out)
{
    double tail[DG_POINTS * DG_WIDEST];
    dg_block block = {0, UINT32_MAX, 0, w, memory};
    if (!dg_arithmetic_is_ieee()) return DG_NOT_IEEE;
    for (int a = 0; a < DG_ARGUMENTS; a++) {
        if (!in[a] && kernel->uses >> a & 1) return a + 1;
        if (in[a] && step[a] && n > 1) block.varying |= UINT32_C(1) << a;
    }
    for (size_t done = 0; done < n; done += DG_POINTS) {
        const int points = n - done < DG_POINTS ? (int)(n - done) : DG_POINTS;
        const int more = n - done >= 2 * DG_POINTS;
        double *const target = out + done * (size_t)kernel->width;
        int unusual = 0;
        block.count = (points + DG_LANES - 1) / DG_LANES;
        for (int a = 0; block.changed >> a && a < DG_ARGUMENTS; a++) {
            if (!in[a] || !(block.changed >> a & 1)) continue;
            const double *const from = in[a] + (ptrdiff_t)done * step[a];
            const int positive = DG_POSITIVE >> a & 1;
            const double reach = a < 2 * DG_AXES ? 0x1p50 : 0x1p100; /* k and dx enter as a product too */
            dg_load(w[a], from, step[a], points, block.count);
            if (positive ? !dg_within(w[a], block.count, 1, 1 / reach, reach) : !dg_within(w[a], block.count, 0, 1 / reach, reach)) {
                if (!dg_within(w[a], block.count, positive, 0, INFINITY)) return a + 1;
                unusual |= kernel->uses >> a & 1;
            }
            for (int p = 0; more && step[a] == 1 && p < DG_POINTS; p += 8) DG_PREFETCH(from + DG_POINTS + p, 0);
        }
        /* The results go out in one burst, so their memory is fetched while they are worked out. */
        for (int p = 0; more && p < DG_POINTS * kernel->width; p += 8) DG_PREFETCH(target + p, 1);
        const int status = kernel->outside && block.changed >> DG_AXES ? kernel->outside(&block) : 0;
        if (status) return status;
        if (DG_AXES > 1 && table && table->is_filled && !(block.changed & DG_FIRST)) {
            dg_exchange(table, w, done / DG_POINTS);
            block.changed = 0;
        }
        double *const results = points % DG_LANES ? tail : target;
        const int left_range = unusual ? dg_leaves_range(kernel, &block, results) : (kernel->body(&block, results), 0);
        if (DG_AXES > 1 && table && !table->is_filled) dg_exchange(table, w, done / DG_POINTS);
        if (points % DG_LANES) memcpy(target, tail, sizeof(double) * (size_t)(points * kernel->width));
        for (int p = 0; unusual && p < points; p++) {
            double point[DG_ARGUMENTS];
            for (int a = 0; a < DG_ARGUMENTS; a++)
                point[a] = kernel->uses >> a & 1 ? in[a][((ptrdiff_t)done + p) * step[a]] : 1;
            if (dg_settle_extreme(kernel, &block, point, left_range, target + p * kernel->width)) return DG_OUT_OF_RANGE;
        }
        block.changed = unusual ? UINT32_MAX : block.varying; /* single points have used the workspace */
    }
    return 0;
}

/* The wavenumber of one axis runs along the rows. Those of the others are one number a row. */
DG_ROUTINE int dg_run_grid(const dg_kernel *kernel, dg_slot *w, dg_table table, size_t rows, size_t n,
                           const double *const in[], const ptrdiff_t row_step[], double *out)
{
    const double *row[DG_ARGUMENTS];
    ptrdiff_t step[DG_ARGUMENTS] = {0};
    table.saved = (unsigned char *)malloc((n / DG_POINTS + 1) * (size_t)table.slots * sizeof(dg_slot));
    int status = table.saved ? 0 : DG_NO_MEMORY;
    step[table.axis] = 1;
    for (size_t r = 0; r < rows && !status; r++, table.is_filled = 1) {
        for (int a = 0; a < DG_ARGUMENTS; a++) row[a] = in[a] + (ptrdiff_t)r * row_step[a];
        status = dg_run(kernel, w, NULL, &table, n, row, step, out + r * n * (size_t)kernel->width);
    }
    free(table.saved);
    return status;
}
