/* ---- What Python calls for the roots of a system in no order ---- */

/* `noise` may be NULL, which saves most of the work. Gives a status. */
int dg_unordered_roots(const dg_system *system, const double *sizes, const double *factors, size_t points, const double *k,
                       double *roots, double *noise)
{
    const size_t state = (size_t)system->state;
    if (!dg_arithmetic_is_ieee()) return DG_NOT_IEEE;
    dg_pool pool = {NULL, 0};
    dg_pencil pencil = dg_new_pencil(&pool, system);
    dg_eigenvalue *const found = (dg_eigenvalue *)dg_allocate(&pool, state, sizeof *found);
    vec waves[DG_MOST_AXES];
    memset(waves, 0, sizeof waves);
    pencil.sizes = sizes;
    pencil.factors = factors;
    for (size_t first = 0; first < points && !pool.has_failed; first += DG_LANES) {
        DG_EACH_LANE { /* spare lanes repeat the first point */
            const size_t point = first + (size_t)lane < points ? first + (size_t)lane : first;
            for (int a = 0; a < system->axes; a++) DG_LANE(waves[a], lane) = k[point * (size_t)system->axes + (size_t)a];
        }
        dg_pencil_roots(&pencil, waves, noise ? DG_ERRORS : DG_VALUES, found);
        for (size_t lane = 0; lane < DG_LANES && first + lane < points; lane++) {
            for (size_t n = 0, at = (first + lane) * state; n < state; n++, at++) {
                roots[2 * at] = DG_LANE(found[n].value.re, lane);
                roots[2 * at + 1] = DG_LANE(found[n].value.im, lane);
                if (noise) noise[at] = DG_LANE(found[n].noise, lane);
            }
        }
    }
    dg_release(pool);
    return pool.has_failed ? DG_NO_MEMORY : 0;
}
