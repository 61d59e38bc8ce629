/* ---- A dispersion relation, and its roots to all the digits of wide arithmetic ---- */

typedef struct { double re, im; } dg_complex;

/* A root is centre + (re, im). For mu the centre is -1, 0 or 1, where roots crowd; for omega, 0. */
typedef struct { double centre, re, im; int factor; } dg_root;

typedef void dg_coefficients(const vec *held, vec k, vec s, vec c, cvec *a);

typedef struct dg_relation {
    int in_mu, roots, physical, factors;
    int followed; /* branches are followed from long waves; else each point is sorted on its own */
    const int *degree, *neutral; /* of each factor; neutral roots have mirror images among them */
    void (*prepare)(const vec *arguments, vec *held);
    dg_coefficients *coefficients, *slopes; /* monic, factor by factor, about each centre */
    const dg_tape *tape, *slope_tape;
    const struct dg_relation *exact;
} dg_relation;

DG_INLINE double dg_length(double re, double im) { return fabs(re) + fabs(im); }

DG_ROUTINE dg_complex dg_quotient(dg_complex a, dg_complex b)
{
    const double scale = 1 / dg_length(b.re, b.im), re = b.re * scale, im = b.im * scale;
    const double weight = scale / (re * re + im * im);
    const dg_complex z = {(a.re * re + a.im * im) * weight, (a.im * re - a.re * im) * weight};
    return z;
}

DG_INLINE dg_complex dg_difference(const cwide *a, const cwide *b)
{
    const dg_complex z = {wide_round(wide_sub(a->re, b->re)), wide_round(wide_sub(a->im, b->im))};
    return z;
}

/* Weierstrass's iteration with wide residuals. z receives omega, or mu - 1. */
DG_ROUTINE void dg_refine(const dg_relation *relation, const double *arguments, const dg_root *roots, cwide *z)
{
    cwide a[DG_ROOTS];
    int first[DG_ROOTS] = {0}, settled[DG_ROOTS] = {0}, open = relation->roots;
    wide_run(relation->tape, arguments, a);
    for (int f = 0, at = 0; f < relation->factors; at += relation->degree[f++]) first[f] = at;
    for (int m = 0; m < relation->roots; m++) {
        z[m].re = wide_add(wide_from(roots[m].centre - relation->in_mu), wide_from(roots[m].re));
        z[m].im = wide_from(roots[m].im);
    }
    for (int sweep = 0; open && sweep < 200; sweep++) {
        for (int m = 0; m < relation->roots; m++) {
            if (settled[m]) continue;
            const int f = roots[m].factor;
            const cwide p = cwide_polynomial(a + first[f], relation->degree[f], 1, z + m);
            const double size = dg_length(wide_round(z[m].re), wide_round(z[m].im));
            dg_complex step = {wide_round(p.re), wide_round(p.im)};
            double gap = size;
            for (int n = 0; n < relation->roots && (step.re != 0 || step.im != 0); n++) {
                if (n == m || roots[n].factor != f) continue;
                const dg_complex apart = dg_difference(z + m, z + n);
                gap = fmin(gap, dg_length(apart.re, apart.im));
                step = dg_quotient(step, apart);
            }
            if (!isfinite(step.re + step.im)) { /* two guesses coincide: part them */
                step.re = 0x1p-30 * size;
                step.im = 0x1p-31 * size;
            } else if (sweep % 8 == 7) { /* leave a line of symmetry that the roots have left */
                step.im += 0.25 * step.re;
            }
            z[m].re = wide_sub(z[m].re, wide_from(step.re));
            z[m].im = wide_sub(z[m].im, wide_from(step.im));
            /* A double root has only half the digits to give. */
            settled[m] = dg_length(step.re, step.im) <= (gap < 1e-30 * size ? 1e-35 : 1e-68) * size;
            open -= settled[m];
        }
    }
}
