/* ---- The relative dispersion error, to six digits of itself however small it is ---- */

#define DG_RESOLVED 1e-7 /* below this, the difference of two doubles has too few digits */
#define DG_NOTHING 1e-72 /* below this, wide arithmetic has too few */

/* Past a point where exact modes meet, a branch may have changed partners. */
DG_ROUTINE void dg_partners(int modes, const dg_complex *omega, const dg_root *exact, int *partner)
{
    uint32_t taken = 0;
    for (int m = 0; m < modes; m++) {
        for (int n = 0; n < modes; n++) {
            const double miss = dg_length(omega[m].re - exact[n].re, omega[m].im - exact[n].im);
            int clear = 1;
            for (int other = 0; other < modes; other++)
                clear &= other == n || 4 * miss < dg_length(exact[other].re - exact[n].re, exact[other].im - exact[n].im);
            if (clear) taken |= UINT32_C(1) << (partner[m] = n);
        }
    }
    for (int m = 0; m < modes && taken + 1 != UINT32_C(1) << modes; m++) partner[m] = m;
}

/* |omega - exact|, from a root that is omega or mu - 1. It holds where that is small. */
DG_ROUTINE double dg_miss(int in_mu, const dg_tape *stepper, const double *arguments, cwide root, const cwide *exact)
{
    if (!in_mu && !stepper) {
        const dg_complex miss = dg_difference(&root, exact);
        return hypot(miss.re, miss.im);
    }
    const wide dt = wide_from(arguments[2]), decay = wide_exp(wide_neg(wide_mul(exact->im, dt)));
    const cwide turn = wide_circular(wide_mul(exact->re, dt), -1);
    cwide wanted = {wide_mul(turn.re, decay), wide_mul(turn.im, decay)};
    if (stepper) { /* mu = -T0(Z) / T1(Z) */
        cwide levels[2 * DG_STEPPER_TERMS];
        const cwide z = {wide_neg(wide_mul(root.im, dt)), wide_mul(root.re, dt)};
        const int length = stepper->outputs / 2;
        wide_run(stepper, arguments, levels);
        const cwide below = cwide_polynomial(levels + length, length, 0, &z);
        root = cwide_polynomial(levels, length, 0, &z);
        root.re = wide_neg(root.re);
        root.im = wide_neg(root.im);
        wanted = cwide_mul(&wanted, &below);
    } else {
        root.re = wide_add(root.re, wide_from(1));
    }
    const dg_complex whole = {wide_round(wanted.re), wide_round(wanted.im)};
    const dg_complex x = dg_quotient(dg_difference(&root, &wanted), whole);
    return hypot(0.5 * log1p(x.re * (2 + x.re) + x.im * x.im), atan2(x.im, 1 + x.re)) / arguments[2];
}

/* in: the arguments; centre, re, im and factor of each root, then of each exact root; omega. */
DG_ROUTINE void dg_compare(const dg_block *block, dg_slot *in, dg_slot *out, const dg_relation *relation, const dg_tape *stepper)
{
    const int count = block->count, modes = relation->physical;
    DG_EACH_VECTOR DG_EACH_LANE {
        double arguments[DG_ARGUMENTS];
        dg_root roots[2 * DG_ROOTS];
        const dg_root *const exact = roots + relation->roots;
        dg_complex omega[DG_ROOTS];
        cwide fine[2 * DG_ROOTS];
        int partner[DG_ROOTS], refined = 0;
        dg_slot *next = in;
        for (int a = 0; a < DG_ARGUMENTS; a++, next++) arguments[a] = DG_LANE(next[0][i], lane);
        for (int m = 0; m < relation->roots + modes; m++, next += 4) {
            const dg_root root = {DG_LANE(next[0][i], lane), DG_LANE(next[1][i], lane),
                                  DG_LANE(next[2][i], lane), (int)DG_LANE(next[3][i], lane)};
            roots[m] = root;
        }
        for (int m = 0; m < modes; m++, next += 2) {
            omega[m].re = DG_LANE(next[0][i], lane);
            omega[m].im = DG_LANE(next[1][i], lane);
        }
        dg_partners(modes, omega, exact, partner);
        for (int m = 0; m < modes; m++) {
            const dg_root *const aim = exact + partner[m];
            const double size = hypot(aim->re, aim->im);
            double miss = hypot(omega[m].re - aim->re, omega[m].im - aim->im);
            if (miss < DG_RESOLVED * size) {
                if (!refined++) {
                    dg_refine(relation, arguments, roots, fine);
                    dg_refine(relation->exact, arguments, exact, fine + relation->roots);
                }
                miss = dg_miss(relation->in_mu, stepper, arguments, fine[m], fine + relation->roots + partner[m]);
            }
            DG_LANE(out[m][i], lane) = miss <= DG_NOTHING * size ? 0 : miss / size;
        }
    }
}
