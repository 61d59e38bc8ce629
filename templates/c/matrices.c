/* ---- The matrix of a large scheme, from a table of its linearised equations ----
 *
 * A place is one function at one time level. The first places are the state, and the next are free.
 * Each definition writes one more place as a row in those. The closing equations are then solved for
 * the free places, and the matrix is made of the rows of the state one level later.
 */

typedef struct { double re, im; } dg_number;

/* (re + i im) * factor[factor] * wave[wave] * place. A definition starts with its own place. */
typedef struct { int place, factor, wave; double re, im; } dg_term;

typedef struct {
    int state, free, definitions, factors, waves;
    int is_spectral;        /* a wave is then (ik)^offset, and else exp(i offset k dx) */
    double sign;            /* -1 for F, since dq/dt = -F q */
    const int *first_term;  /* of each definition, of each closing equation, and past the last */
    const dg_term *terms;
    const double *offsets;  /* of each wave, along each axis */
    const int *later;
    int (*evaluate)(const double *arguments, double *factor); /* gives a status */
} dg_system;

static inline dg_number dg_product(dg_number a, dg_number b)
{
    const dg_number z = {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
    return z;
}

static inline dg_number dg_negative_inverse(dg_number a)
{
    const double scale = 1 / (fabs(a.re) + fabs(a.im)), re = a.re * scale, im = a.im * scale;
    const dg_number z = {-re * scale / (re * re + im * im), im * scale / (re * re + im * im)};
    return z;
}

static inline void dg_add_multiple(dg_number *restrict to, dg_number weight, const dg_number *restrict row, int length)
{
    if (weight.re == 0 && weight.im == 0) return;
    for (int n = 0; n < length; n++) {
        to[n].re += weight.re * row[n].re - weight.im * row[n].im;
        to[n].im += weight.re * row[n].im + weight.im * row[n].re;
    }
}

static void dg_waves(const dg_system *system, const double *k, const double *dx, dg_number *wave)
{
    for (int w = 0; w < system->waves; w++) {
        const double *const offset = system->offsets + w * DG_AXES;
        dg_number value = {1, 0};
        double angle = 0;
        for (int a = 0; a < DG_AXES; a++) {
            const dg_number ik = {0, k[a]};
            angle += offset[a] * (k[a] * dx[a]);
            for (int n = 0; system->is_spectral && n < offset[a]; n++) value = dg_product(value, ik);
        }
        if (!system->is_spectral) value.re = cos(angle), value.im = sin(angle);
        wave[w] = value;
    }
}

/* One row for each equation. */
static void dg_rows(const dg_system *system, const double *factor, const dg_number *wave, dg_number *rows)
{
    const int width = system->state + system->free, equations = system->definitions + system->free;
    memset(rows, 0, sizeof *rows * (size_t)equations * (size_t)width);
    for (int e = 0; e < equations; e++) {
        dg_number *const row = rows + e * width;
        dg_number own = {0, 0};
        for (int t = system->first_term[e]; t < system->first_term[e + 1]; t++) {
            const dg_term *const term = system->terms + t;
            const dg_number size = {term->re * factor[term->factor], term->im * factor[term->factor]};
            const dg_number weight = dg_product(size, wave[term->wave]);
            if (term->place == width + e) own.re += size.re, own.im += size.im;
            else if (term->place < width) row[term->place].re += weight.re, row[term->place].im += weight.im;
            else dg_add_multiple(row, weight, rows + (term->place - width) * width, width);
        }
        own = e < system->definitions ? dg_negative_inverse(own) : own;
        for (int n = 0; e < system->definitions && n < width; n++) row[n] = dg_product(row[n], own);
    }
}

/* Gauss-Jordan elimination, until row n reads: -free[n] + (a sum over the state) = 0. */
static void dg_close(int state, int count, int width, dg_number *rows)
{
    for (int n = 0; n < count; n++) {
        dg_number *const row = rows + n * width, *best = row;
        for (dg_number *other = row; other < rows + count * width; other += width)
            if (fabs(other[state + n].re) + fabs(other[state + n].im) > fabs(best[state + n].re) + fabs(best[state + n].im))
                best = other;
        const dg_number scale = dg_negative_inverse(best[state + n]);
        for (int m = 0; m < width; m++) {
            const dg_number entry = best[m];
            best[m] = row[m];
            row[m] = dg_product(entry, scale);
        }
        for (int m = 0; m < count; m++)
            if (m != n) dg_add_multiple(rows + m * width, rows[m * width + state + n], row, width);
    }
}

/* The rows of the state one level later. */
static void dg_gather(const dg_system *system, const dg_number *closed, dg_number *out)
{
    const int state = system->state, width = state + system->free;
    const dg_number sign = {system->sign, 0};
    memset(out, 0, sizeof *out * (size_t)(state * state));
    for (int n = 0; n < state; n++) {
        if (system->later[n] < state) out[n * state + system->later[n]] = sign;
        else dg_add_multiple(out + n * state, sign, closed + (system->later[n] - state) * width, state);
    }
}

static int dg_read_point(size_t p, const double *const in[], const ptrdiff_t step[], uint32_t uses, double *point)
{
    for (int a = 0; a < DG_ARGUMENTS; a++) {
        if (!in[a] && uses >> a & 1) return a + 1;
        point[a] = in[a] ? in[a][(ptrdiff_t)p * step[a]] : 1;
        if (!isfinite(point[a]) || (DG_POSITIVE >> a & 1 && point[a] <= 0)) return a + 1;
        if (uses >> a & 1 && (fabs(point[a]) > 1e60 || (a >= DG_AXES && point[a] != 0 && fabs(point[a]) < 1e-60))) return DG_OUT_OF_RANGE;
    }
    return 0;
}

static int dg_matrices(const dg_system *system, uint32_t uses, size_t n,
                       const double *const in[], const ptrdiff_t step[], double *out)
{
    const int width = system->state + system->free;
    const size_t entries = (size_t)(system->definitions + system->free) * (size_t)width;
    const size_t results = (size_t)(system->state * system->state);
    dg_number *const rows = malloc(sizeof *rows * (entries + results + (size_t)system->waves));
    double *const factor = malloc(sizeof *factor * (size_t)system->factors);
    double point[DG_ARGUMENTS];
    int status = rows && factor ? 0 : DG_NO_MEMORY;
    for (size_t p = 0; p < n && !status; p++) {
        dg_number *const closed = rows + system->definitions * width, *const matrix = rows + entries, *const wave = matrix + results;
        if ((status = dg_read_point(p, in, step, uses, point)) || (status = system->evaluate(point, factor))) break;
        dg_waves(system, point, point + DG_AXES, wave);
        dg_rows(system, factor, wave, rows);
        dg_close(system->state, system->free, width, closed);
        dg_gather(system, closed, matrix);
        memcpy(out + 2 * results * p, matrix, sizeof *matrix * results);
    }
    free(rows);
    free(factor);
    return status;
}
