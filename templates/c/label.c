/* ---- The order of the modes, settled where waves are long ---- */

typedef struct { int root[DG_ROOTS]; } dg_order; /* which root each mode is */

DG_ROUTINE int dg_precedes(const dg_relation *relation, const dg_estimate *a, const dg_estimate *b, int lane, double steep)
{
    const cvec apart = dg_apart(a, b), over_i = {apart.im, -apart.re}; /* mu - 1 is about i omega dt */
    const vec sizes = dg_size(a->re, a->im) + dg_size(b->re, b->im);
    const bits is_first = dg_comes_first(relation->in_mu ? over_i : apart, sizes, a->noise + b->noise, steep);
    return DG_LANE(is_first, lane) != 0;
}

DG_ROUTINE void dg_sort(const dg_relation *relation, const dg_estimate *z, int lane, int *root, int length)
{
    for (int m = 1; m < length; m++) {
        const int moved = root[m];
        int n = m;
        for (; n > 0 && dg_precedes(relation, z + moved, z + root[n - 1], lane, DG_STEEP); n--) root[n] = root[n - 1];
        root[n] = moved;
    }
}

/* Give each aim a root: nearest first, then swaps until the sum of squared misses is least. */
DG_ROUTINE void dg_match(const dg_complex *found, int roots, const dg_complex *aim, int aims, int *root)
{
    for (int pass = 0, swapped = 1; swapped && pass < 4 * DG_ROOTS; pass++) {
        swapped = 0;
        for (int m = 0; m < aims; m++) {
            for (int n = m + 1; n < roots; n++) {
                const dg_complex a = found[root[m]], b = found[root[n]];
                const double re = n < aims && pass ? aim[n].re : 0.5 * (a.re + b.re);
                const double im = n < aims && pass ? aim[n].im : 0.5 * (a.im + b.im);
                if ((b.re - a.re) * (aim[m].re - re) + (b.im - a.im) * (aim[m].im - im) > 0) {
                    const int other = root[n];
                    root[n] = root[m];
                    root[m] = other;
                    swapped = 1;
                }
            }
        }
        swapped |= !pass;
    }
}

/* Physical modes in the order of the exact ones, which rise in Re omega; then the spurious ones. */
DG_ROUTINE void dg_label(const dg_relation *relation, const vec *arguments, vec k, const dg_estimate *z, dg_order *order)
{
    const dg_relation *const exact = relation->exact;
    dg_estimate aims[DG_ROOTS];
    if (exact) {
        vec held[DG_HELD];
        cvec a[DG_ROOTS];
        exact->prepare(arguments, held);
        exact->coefficients(held, k, k, k, a);
        dg_solve_afresh(exact, a, aims);
    }
    DG_EACH_LANE {
        dg_complex found[DG_ROOTS], aim[DG_ROOTS] = {{0, 0}};
        int *const root = order[lane].root, rank[DG_ROOTS];
        for (int m = 0; m < relation->roots; m++) {
            found[m].re = (DG_LANE(z[m].centre, lane) - relation->in_mu) + DG_LANE(z[m].re, lane);
            found[m].im = DG_LANE(z[m].im, lane);
            root[m] = rank[m] = m;
        }
        if (exact) dg_sort(exact, aims, lane, rank, exact->roots);
        for (int m = 0; exact && m < exact->roots; m++) {
            aim[m].re = DG_LANE(aims[rank[m]].re, lane);
            aim[m].im = DG_LANE(aims[rank[m]].im, lane);
            if (relation->in_mu) { /* exp(i omega dt) - 1 */
                const double dt = DG_LANE(arguments[2], lane), grown = expm1(-aim[m].im * dt);
                const double s = sin(0.5 * aim[m].re * dt), c = cos(0.5 * aim[m].re * dt);
                aim[m].re = grown - 2 * s * s * (1 + grown);
                aim[m].im = 2 * s * c * (1 + grown);
            }
        }
        dg_match(found, relation->roots, aim, relation->physical, root);
        if (!exact) dg_sort(relation, z, lane, root, relation->physical);
        dg_sort(relation, z, lane, root + relation->physical, relation->roots - relation->physical);
    }
}
