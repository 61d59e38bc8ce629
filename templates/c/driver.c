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
    int width;
    uint32_t uses;
    int (*at_kink)(const dg_block *);
} dg_kernel;

static const ptrdiff_t dg_scalars[DG_ARGUMENTS] = {0};

/* Spare lanes repeat the last point, so that every point takes the same instructions. */
DG_INLINE int dg_load(vec *slot, const double *from, ptrdiff_t step, int points, int count, double floor)
{
    bits good = ~dg_none();
    if (step == 1 && points == DG_POINTS) {
        memcpy(slot, from, sizeof(dg_slot));
    } else {
        DG_EACH_VECTOR DG_EACH_LANE {
            const int point = i * DG_LANES + lane;
            DG_LANE(slot[i], lane) = from[(point < points ? point : points - 1) * step];
        }
    }
    DG_EACH_VECTOR good &= dg_less(dg_splat(floor), slot[i]) & dg_less(slot[i], dg_splat(INFINITY));
    return !dg_any(~good);
}

DG_ROUTINE int dg_run(const dg_kernel *kernel, dg_slot *w, void *memory, size_t n,
                      const double *const in[], const ptrdiff_t step[], double *out)
{
    double tail[DG_POINTS * DG_WIDEST];
    dg_block block = {0, UINT32_MAX, 0, w, memory};
    for (int a = 0; a < DG_ARGUMENTS; a++) {
        if (!in[a] && kernel->uses >> a & 1) return a + 1;
        if (in[a] && step[a] && n > 1) block.varying |= UINT32_C(1) << a;
    }
    for (size_t done = 0; done < n; done += DG_POINTS) {
        const int points = n - done < DG_POINTS ? (int)(n - done) : DG_POINTS;
        const int more = n - done >= 2 * DG_POINTS;
        double *const target = out + done * (size_t)kernel->width;
        block.count = (points + DG_LANES - 1) / DG_LANES;
        for (int a = 0; block.changed >> a && a < DG_ARGUMENTS; a++) {
            if (!in[a] || !(block.changed >> a & 1)) continue;
            const double *const from = in[a] + (ptrdiff_t)done * step[a];
            const double floor = DG_POSITIVE >> a & 1 ? 0 : -INFINITY;
            if (!dg_load(w[a], from, step[a], points, block.count, floor)) return a + 1;
            for (int p = 0; more && step[a] == 1 && p < DG_POINTS; p += 8) DG_PREFETCH(from + DG_POINTS + p, 0);
        }
        /* The results go out in one burst, so their memory is fetched while they are worked out. */
        for (int p = 0; more && p < DG_POINTS * kernel->width; p += 8) DG_PREFETCH(target + p, 1);
        if (kernel->at_kink && block.changed >> 1 && kernel->at_kink(&block)) return -1;
        kernel->body(&block, points % DG_LANES ? tail : target);
        if (points % DG_LANES) memcpy(target, tail, sizeof(double) * (size_t)(points * kernel->width));
        block.changed = block.varying;
    }
    return 0;
}
