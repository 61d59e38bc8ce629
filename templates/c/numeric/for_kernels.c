/* ---- What Python calls for the modes in their places. It keeps the workspaces from call to call. ---- */

void *dg_open(const dg_scheme *scheme, int always_refines)
{
    dg_workspace *const work = dg_open_workspace(scheme);
    if (work) work->always_refines = always_refines;
    return work;
}

void dg_close(void *work) { dg_close_workspace((dg_workspace *)work); }

int dg_do(void *work, const double *setting, const dg_task *task)
{
    return dg_arithmetic_is_ieee() ? dg_do_task((dg_workspace *)work, setting, task) : DG_NOT_IEEE;
}

/* How many roots of a view the last task took to stand still, or to vanish. Doubles cannot prove that they do. */
int dg_settled(const void *work, int view)
{
    const dg_workspace *const own = (const dg_workspace *)work;
    const dg_nature *const nature = &own->families[dg_followed_view(own->scheme, view)].nature;
    return nature->standing + nature->vanishing;
}

/* A kernel of the generated C, for the cross-check. */
int dg_run(void *work, const dg_table_kernel *kernel, size_t n, const double *const in[], const ptrdiff_t step[], double *out, double *errors)
{
    return dg_run_in((dg_workspace *)work, kernel, n, in, step, out, errors);
}
