/* ---- Eigenvalues by the QR algorithm (Golub and Van Loan, Matrix Computations, 7.4 and 7.5) ----
 *
 * The matrix is reduced to Hessenberg form by reflections, and then to triangular form by shifted QR steps.
 * Its largest entry must be about 1. The lanes take their steps together, and one that has converged is held still.
 * With an empty q only the diagonal is found; else the whole Schur form t, and q with a = q t q*.
 */

#define DG_NEGLIGIBLE 0x1p-53 /* an entry under the diagonal that is only the rounding of the largest */
#define DG_UNDERFLOWING 0x1p-900 /* a smaller sum of squares may have lost digits */
#ifndef DG_MOST_QR_STEPS
#define DG_MOST_QR_STEPS 120 /* for one eigenvalue. Three is usual, and thirty for a defective one. */
#endif
#define DG_STALLED 10 /* steps after which an odd shift breaks a symmetry, such as that of a cyclic permutation */

/* z/|z|, or 1 for a z that has no direction */
DG_INLINE cvec dg_phase(cvec z)
{
    const vec square = dg_dot(z, z);
    return dg_either(dg_less(dg_splat(DG_UNDERFLOWING), square), dg_scaled(z, 1 / dg_sqrt(square)), dg_real(1));
}

/* a (1 - beta v v*), where v starts at the column `first` */
DG_ROUTINE void dg_reflect_columns(dg_matrix a, int first, const cvec *v, vec beta)
{
    for (int m = 0; m < a.rows; m++) {
        cvec *const row = DG_ROW(a, m);
        cvec along = dg_real(0);
        for (int n = first; n < a.columns; n++) along = dg_plus_product(along, row[n], v[n]);
        along = dg_scaled(along, -beta);
        for (int n = first; n < a.columns; n++) row[n] = dg_plus_product(row[n], along, dg_conjugate(v[n]));
    }
}

/* (1 - beta v v*) a, on the rows and the columns from `first` on */
DG_INLINE void dg_reflect_rows(dg_matrix a, int first, const cvec *v, vec beta)
{
    for (int n = first; n < a.columns; n++) {
        cvec along = dg_real(0);
        for (int m = first; m < a.rows; m++) along = dg_plus_product(along, dg_conjugate(v[m]), DG_AT(a, m, n));
        along = dg_scaled(along, -beta);
        for (int m = first; m < a.rows; m++) DG_AT(a, m, n) = dg_plus_product(DG_AT(a, m, n), along, v[m]);
    }
}

/* v is room for one column. */
DG_ROUTINE void dg_hessenberg(dg_matrix h, dg_matrix q, cvec *v)
{
    for (int first = 1; first < h.rows - 1; first++) {
        vec square = dg_splat(0);
        for (int m = first; m < h.rows; m++) {
            v[m] = DG_AT(h, m, first - 1);
            square += dg_dot(v[m], v[m]);
            DG_AT(h, m, first - 1) = dg_real(0);
        }
        const vec length = dg_sqrt(square);
        const cvec phase = dg_phase(v[first]);
        const vec half_square = square + length * dg_dot(v[first], phase); /* of v, once it has its first entry */
        const vec beta = dg_if_less(dg_splat(DG_UNDERFLOWING), square, 1 / half_square, dg_splat(0));
        v[first] = dg_plus(v[first], dg_scaled(phase, length));
        DG_AT(h, first, first - 1) = dg_scaled(phase, -length);
        dg_reflect_rows(h, first, v, beta);
        dg_reflect_columns(h, first, v, beta);
        dg_reflect_columns(q, first, v, beta);
    }
}

/* Turn the phase of one unknown, so that the entry left of its diagonal is real. That makes rotations cheaper. */
DG_ROUTINE void dg_make_real(dg_matrix h, dg_matrix q, int n, bits live)
{
    const cvec below = DG_AT(h, n, n - 1), phase = dg_either(live, dg_phase(below), dg_real(1));
    DG_AT(h, n, n - 1) = dg_either(live, dg_complex(dg_dot(below, phase), dg_splat(0)), below);
    for (int m = n + 1; m < h.columns; m++) DG_AT(h, n, m) = dg_times(DG_AT(h, n, m), dg_conjugate(phase));
    for (int m = 0; m < n; m++) DG_AT(h, m, n) = dg_times(DG_AT(h, m, n), phase);
    if (n + 1 < h.rows) DG_AT(h, n + 1, n) = dg_times(DG_AT(h, n + 1, n), phase);
    for (int m = 0; m < q.rows; m++) DG_AT(q, m, n) = dg_times(DG_AT(q, m, n), phase);
}

/* Wilkinson's shift: the eigenvalue of the last 2 by 2 block that is nearer to its last entry. */
DG_INLINE cvec dg_shift(dg_matrix h)
{
    const int last = h.rows - 1;
    const cvec corner = DG_AT(h, last, last);
    const cvec half_gap = dg_scaled(dg_minus(DG_AT(h, last - 1, last - 1), corner), dg_splat(0.5));
    const cvec coupling = dg_times(DG_AT(h, last - 1, last), DG_AT(h, last, last - 1));
    const cvec square = dg_plus_product(coupling, half_gap, half_gap);
    const vec major = dg_sqrt(0.5 * (dg_modulus(square) + dg_abs(square.re)) + DG_UNDERFLOWING);
    const vec minor = 0.5 * square.im / major;
    const cvec root = dg_either(dg_less(square.re, dg_splat(0)), dg_complex(minor, major), dg_complex(major, minor));
    const cvec far = dg_either(dg_less(dg_dot(half_gap, root), dg_splat(0)), dg_minus(half_gap, root), dg_plus(half_gap, root));
    return dg_minus(corner, dg_scaled(dg_times(coupling, dg_conjugate(far)), 1 / dg_dot(far, far)));
}

/* (x, y) becomes (c x + s y, conj(c) y - s x), for `count` pairs that lie `stride` apart. */
DG_INLINE void dg_rotate(cvec *x, cvec *y, int count, int stride, cvec c, vec s)
{
    for (; count > 0; count--, x += stride, y += stride) {
        const cvec one = *x, other = *y;
        *x = dg_plus_product(dg_scaled(other, s), c, one);
        *y = dg_plus_product(dg_scaled(one, -s), dg_conjugate(c), other);
    }
}

/* h - shift = QR, and then h = RQ + shift. The shift is explicit, so a zero under the diagonal needs no care.
 * Each rotation acts from the right as soon as the next has acted from the left, which hides the wait for its root. */
DG_ROUTINE void dg_qr_step(dg_matrix h, dg_matrix q, cvec shift, bits live)
{
    const int size = h.rows;
    const vec zero = dg_splat(0);
    cvec last_c = dg_real(1);
    vec last_s = zero;
    for (int n = 0; n < size; n++) DG_AT(h, n, n) = dg_minus(DG_AT(h, n, n), shift);
    for (int n = 1; n <= size; n++) {
        cvec c = last_c;
        vec s = last_s;
        if (n < size) {
            cvec *const upper = DG_ROW(h, n - 1), *const lower = DG_ROW(h, n);
            const vec below = lower[n - 1].re, square = dg_dot(upper[n - 1], upper[n - 1]) + below * below;
            const bits turns = live & dg_less(dg_splat(DG_UNDERFLOWING), square);
            const vec length = dg_sqrt(square), scale = 1 / length;
            c = dg_either(turns, dg_scaled(upper[n - 1], scale), dg_real(1));
            s = dg_select(turns & dg_less(dg_splat(DG_NEGLIGIBLE * DG_NEGLIGIBLE), dg_abs(below * scale)), below * scale, zero);
            upper[n - 1] = dg_either(turns, dg_complex(length, zero), upper[n - 1]);
            lower[n - 1] = dg_either(live, dg_real(0), lower[n - 1]);
            dg_rotate(upper + n, lower + n, h.columns - n, 1, dg_conjugate(c), s);
        }
        if (n > 1) {
            dg_rotate(h.entries + n - 2, h.entries + n - 1, n, h.stride, last_c, last_s);
            dg_rotate(q.entries + n - 2, q.entries + n - 1, q.rows, q.stride, last_c, last_s);
        }
        last_c = c;
        last_s = s;
    }
    for (int n = 0; n < size; n++) DG_AT(h, n, n) = dg_plus(DG_AT(h, n, n), shift);
}

/* Gives the lanes that have not converged. v is room for one column. */
DG_ROUTINE bits dg_schur(dg_matrix t, dg_matrix q, cvec *v)
{
    bits failed = dg_none();
    dg_make_identity(q);
    dg_hessenberg(t, q, v);
    for (int n = 1; n < t.rows - 1; n++) dg_make_real(t, q, n, ~failed);
    for (int last = t.rows - 1; last > 0; last--) {
        const dg_matrix active = dg_part(t, 0, 0, last + 1, q.rows ? t.columns : last + 1);
        for (int steps = 1;; steps++) {
            const vec below = dg_size(DG_AT(t, last, last - 1));
            const bits live = dg_less(dg_splat(DG_NEGLIGIBLE), below) & ~failed;
            if (steps > DG_MOST_QR_STEPS) failed |= live;
            if (!dg_any(live & ~failed)) break;
            const cvec odd_shift = dg_plus(DG_AT(t, last, last), dg_complex(0.75 * below, 0.4375 * below));
            const cvec shift = steps % DG_STALLED ? dg_shift(active) : odd_shift;
            dg_make_real(active, q, last, live);
            dg_qr_step(active, q, dg_either(live, shift, dg_real(0)), live);
        }
    }
    return failed;
}
