/* ---- From the arguments of a kernel to tasks: one for each run of points that differ only in k ---- */

#define DG_MOST_ARGUMENTS 32

/* An argument that the kernel does not use counts as 1. Gives a status. */
DG_ROUTINE int dg_read_point(const dg_table_kernel *kernel, size_t p, const double *const in[], const ptrdiff_t step[], double *point)
{
    for (int a = 0; a < kernel->arguments; a++) {
        const int is_used = kernel->uses >> a & 1, is_wavenumber = a < kernel->scheme->system->axes;
        if (!in[a] && is_used) return a + 1;
        const double value = in[a] ? in[a][(ptrdiff_t)p * step[a]] : 1, size = fabs(value);
        if (!(size < INFINITY) || (kernel->positive >> a & 1 && value <= 0)) return a + 1;
        if (is_used && (size > 1e60 || (!is_wavenumber && size != 0 && size < 1e-60))) return DG_OUT_OF_RANGE;
        point[a] = is_used ? value : 1;
    }
    return 0;
}

/* `errors` may be NULL. Gives a status. */
DG_ROUTINE int dg_run_in(dg_workspace *work, const dg_table_kernel *kernel, size_t n, const double *const in[], const ptrdiff_t step[],
                         double *out, double *errors)
{
    const size_t axes = (size_t)kernel->scheme->system->axes, others = (size_t)kernel->arguments - axes;
    dg_pool pool = {NULL, 0};
    double *const k = (double *)dg_allocate(&pool, n < DG_CHUNK ? n : DG_CHUNK, axes * sizeof(double));
    double *const setting = (double *)dg_allocate(&pool, (size_t)dg_setting_length(kernel->scheme), sizeof(double));
    double shared[DG_MOST_ARGUMENTS], point[DG_MOST_ARGUMENTS];
    int status = !work || pool.has_failed ? DG_NO_MEMORY : 0;
    for (size_t first = 0, count = 0; first < n && !status; first += count) {
        for (count = 0; first + count < n && count < DG_CHUNK; count++) {
            if ((status = dg_read_point(kernel, first + count, in, step, point))) break;
            if (!count) memcpy(shared, point, sizeof(double) * (size_t)kernel->arguments);
            if (memcmp(shared + axes, point + axes, sizeof(double) * others)) break;
            memcpy(k + count * axes, point, sizeof(double) * axes);
        }
        if (status || (status = kernel->settle(shared, setting))) break;
        const size_t start = first * (size_t)kernel->width;
        const dg_task task = {kernel->view, kernel->quantity, count, k, out + start, errors ? errors + start : NULL, NULL, 0};
        status = dg_do_task(work, setting, &task);
    }
    dg_release(pool);
    return status;
}

DG_ROUTINE int dg_run_tables(const dg_table_kernel *kernel, size_t n, const double *const in[], const ptrdiff_t step[], double *out)
{
    if (!dg_arithmetic_is_ieee()) return DG_NOT_IEEE;
    dg_workspace *const work = dg_open_workspace(kernel->scheme);
    const int status = dg_run_in(work, kernel, n, in, step, out, NULL);
    dg_close_workspace(work);
    return status;
}
