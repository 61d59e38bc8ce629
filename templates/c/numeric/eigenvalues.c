/* ---- Eigenvalues in any units, with bounds on their errors and with their derivatives ---- */

#define DG_EXPONENT_BITS UINT64_C(0x7ff0000000000000)
#define DG_MOST_SWEEPS 100 /* of the balancing; a long chain of unknowns takes the most */
#define DG_DETACHED 0x1p-26 /* of the matrix: a coupling that acts one way only is scaled down to this */

typedef struct {
    cvec value;
    vec noise; /* a bound on its error */
    cvec slope[DG_MOST_AXES];
    vec slope_noise;
} dg_eigenvalue;

/* The caller fills the top left corner of `given`, which is then spoiled. The rest is room for the work. */
typedef struct {
    dg_layers given;
    dg_matrix schur, unitary, right, left, spare;
    cvec *column;
    vec *units;
} dg_solver;

DG_ROUTINE dg_solver dg_new_solver(dg_pool *pool, int size)
{
    dg_solver solver;
    dg_matrix *const matrices[] = {&solver.schur, &solver.unitary, &solver.right, &solver.left, &solver.spare};
    for (size_t n = 0; n < sizeof matrices / sizeof *matrices; n++) *matrices[n] = dg_new_matrix(pool, size, size);
    solver.given = dg_new_layers(pool, size, size);
    solver.column = (cvec *)dg_allocate(pool, (size_t)size, sizeof(cvec));
    solver.units = (vec *)dg_allocate(pool, (size_t)size, sizeof(vec));
    return solver;
}

DG_INLINE dg_matrix dg_corner(dg_matrix a, int size) { return dg_part(a, 0, 0, size, size); }
DG_INLINE vec dg_power_of_two(bits x) { return dg_from_bits(x & DG_EXPONENT_BITS); } /* the one at or under x */
DG_INLINE vec dg_inverse_power(vec x) { return dg_from_bits(dg_bits(dg_splat(1)) * 2 - dg_bits(x)); }

/* Osborne's iteration: units for the unknowns in which each row of `sizes` has about the sum of its column.
 * They are powers of two, so nothing is rounded. Gives the largest entry in those units. */
DG_ROUTINE vec dg_balance(dg_matrix sizes, vec *units)
{
    const int size = sizes.rows;
    const vec zero = dg_splat(0), one = dg_splat(1);
    vec cycle = zero, largest = zero;
    for (int m = 0; m < size; m++) {
        for (int n = 0; n <= m; n++) cycle = dg_larger(cycle, DG_AT(sizes, m, n).re * DG_AT(sizes, n, m).re);
        largest = dg_larger(largest, DG_AT(sizes, m, m).re);
        DG_AT(sizes, m, m).re = zero;
        units[m] = one;
    }
    const vec least = DG_DETACHED * dg_sqrt(cycle); /* which does not depend on the units */
    for (int sweep = 0, has_moved = 1; has_moved && sweep < DG_MOST_SWEEPS; sweep++) {
        has_moved = 0;
        for (int m = 0; m < size; m++) {
            vec row = least, column = least;
            for (int n = 0; n < size; n++) row += DG_AT(sizes, m, n).re, column += DG_AT(sizes, n, m).re;
            /* Halving the bits of a double halves its exponent, so this is near sqrt(row/column). */
            const vec root = dg_power_of_two((dg_bits(row) >> 1) - (dg_bits(column) >> 1) + dg_bits(dg_splat(1.5)));
            const bits gains = dg_less(column * root + row * dg_inverse_power(root), 0.8 * (row + column));
            const bits moves = gains & dg_less(zero, dg_smaller(row, column));
            if (!dg_any(moves)) continue;
            const vec factor = dg_select(moves, root, one), inverse = dg_inverse_power(factor);
            for (int n = 0; n < size; n++) DG_AT(sizes, m, n).re *= inverse, DG_AT(sizes, n, m).re *= factor;
            units[m] *= factor;
            has_moved = 1;
        }
    }
    for (int m = 0; m < size; m++)
        for (int n = 0; n < size; n++) largest = dg_larger(largest, DG_AT(sizes, m, n).re);
    return largest;
}

/* Into the new units, and over `scale`. A lane that is `missing` becomes 0, so that it costs no steps. */
DG_ROUTINE void dg_rescale(dg_matrix a, const vec *units, vec scale, bits missing)
{
    for (int m = 0; m < a.rows; m++) {
        const vec of_row = dg_inverse_power(units[m] * scale);
        for (int n = 0; n < a.rows; n++)
            DG_AT(a, m, n) = dg_either(missing, dg_real(0), dg_scaled(DG_AT(a, m, n), of_row * units[n]));
    }
}

/* From the Schur form: the right eigenvectors as columns, and their inverse, which has the left ones as rows. */
DG_ROUTINE void dg_eigenvectors(const dg_solver *solver, int size)
{
    const dg_matrix t = dg_corner(solver->schur, size), q = dg_corner(solver->unitary, size), v = dg_corner(solver->spare, size);
    const dg_matrix right = dg_corner(solver->right, size), left = dg_corner(solver->left, size);
    dg_make_identity(v);
    for (int n = 1; n < size; n++) {
        for (int m = n - 1; m >= 0; m--) {
            cvec total = dg_real(0);
            for (int j = m + 1; j <= n; j++) total = dg_plus_product(total, DG_AT(t, m, j), DG_AT(v, j, n));
            const cvec gap = dg_minus(DG_AT(t, n, n), DG_AT(t, m, m));
            const bits is_rounding = dg_less(dg_size(gap), dg_splat(4 * DG_NEGLIGIBLE));
            DG_AT(v, m, n) = dg_over(total, dg_either(is_rounding, dg_real(4 * DG_NEGLIGIBLE), gap));
        }
    }
    dg_clear(right);
    dg_add_product(right, 1, q, v);
    dg_invert(v, t);
    for (int m = 0; m < size; m++)
        for (int n = 0; n < size; n++) DG_AT(v, m, n) = dg_conjugate(DG_AT(q, n, m));
    dg_clear(left);
    dg_add_product(left, 1, t, v);
}

/* To first order, a change E moves an eigenvalue by y E x, with y and x its left and right vectors.
 * The error of the QR algorithm itself enters through its residual. */
DG_ROUTINE void dg_bound_errors(const dg_solver *solver, int size, dg_eigenvalue *found)
{
    const dg_matrix a = dg_corner(solver->given.values, size), errors = dg_corner(solver->given.errors, size);
    const dg_matrix right = dg_corner(solver->right, size), residual = dg_corner(solver->spare, size);
    dg_clear(residual);
    dg_add_product(residual, 1, a, right);
    for (int m = 0; m < size; m++) {
        for (int n = 0; n < size; n++) {
            const cvec miss = dg_minus(DG_AT(residual, m, n), dg_times(DG_AT(right, m, n), found[n].value));
            DG_AT(residual, m, n).re = dg_size(miss);
            DG_AT(errors, m, n).re += DG_ROUNDING * dg_size(DG_AT(a, m, n));
        }
    }
    dg_add_product_of_sizes(residual, errors, right);
    for (int n = 0; n < size; n++) {
        vec noise = dg_splat(0);
        for (int m = 0; m < size; m++) noise += dg_modulus(DG_AT(solver->left, n, m)) * DG_AT(residual, m, n).re;
        found[n].noise = dg_smaller(dg_splat(INFINITY), noise);
    }
}

/* The derivative of an eigenvalue is y A' x. Where two eigenvalues cross, their vectors mix, and so do those. */
DG_ROUTINE void dg_differentiate(const dg_solver *solver, int size, int axis, dg_eigenvalue *found)
{
    const dg_matrix half = dg_corner(solver->spare, size), in_modes = dg_corner(solver->schur, size);
    dg_clear(half);
    dg_add_product(half, 1, dg_corner(solver->given.slopes[axis], size), dg_corner(solver->right, size));
    dg_clear(in_modes);
    dg_add_product(in_modes, 1, dg_corner(solver->left, size), half);
    for (int m = 0; m < size; m++) {
        found[m].slope[axis] = DG_AT(in_modes, m, m);
        for (int n = 0; n < size; n++) {
            if (n == m) continue;
            const vec gap = dg_modulus(dg_minus(found[m].value, found[n].value));
            const vec mixing = dg_smaller(dg_splat(1), (found[m].noise + found[n].noise) / gap);
            found[m].slope_noise += mixing * dg_sqrt(dg_size(DG_AT(in_modes, m, n)) * dg_size(DG_AT(in_modes, n, m)));
        }
    }
}

/* Those of the given matrix, in no order. They are NaN if it is not finite, or if the QR algorithm stalls. */
DG_ROUTINE void dg_eigenvalues(const dg_solver *solver, int size, int detail, int axes, dg_eigenvalue *found)
{
    const dg_matrix a = dg_corner(solver->given.values, size), errors = dg_corner(solver->given.errors, size);
    const dg_matrix sizes = dg_corner(solver->schur, size), t = detail == DG_VALUES ? a : sizes;
    const int slopes = detail == DG_SLOPES ? axes : 0;
    vec total = dg_splat(0);
    for (int m = 0; m < size; m++) {
        for (int n = 0; n < size; n++) {
            DG_AT(sizes, m, n).re = dg_size(DG_AT(a, m, n));
            total += DG_AT(sizes, m, n).re;
            if (detail != DG_VALUES) DG_AT(sizes, m, n).re += DG_AT(errors, m, n).re;
        }
    }
    bits missing = ~dg_less(total, dg_splat(INFINITY));
    const vec largest = dg_balance(sizes, solver->units);
    const vec scale = dg_power_of_two(dg_bits(dg_larger(dg_splat(DG_UNDERFLOWING), largest)));
    missing |= ~dg_less(scale, dg_splat(INFINITY));
    dg_rescale(a, solver->units, scale, missing);
    if (detail != DG_VALUES) {
        dg_rescale(errors, solver->units, scale, missing);
        dg_copy(t, a);
    }
    missing |= dg_schur(t, dg_corner(solver->unitary, detail == DG_VALUES ? 0 : size), solver->column);
    for (int n = 0; n < size; n++) {
        found[n].value = DG_AT(t, n, n);
        found[n].noise = found[n].slope_noise = dg_splat(0);
    }
    if (detail != DG_VALUES) {
        dg_eigenvectors(solver, size);
        dg_bound_errors(solver, size, found);
    }
    for (int axis = 0; axis < slopes; axis++) {
        dg_rescale(dg_corner(solver->given.slopes[axis], size), solver->units, scale, missing);
        dg_differentiate(solver, size, axis, found);
    }
    const vec back = dg_select(missing, dg_splat(NAN), scale);
    for (int n = 0; n < size; n++) {
        /* Adding 0 drops the sign of a zero, which a lane may lose while it is held still. */
        found[n].value = dg_plus(dg_scaled(found[n].value, back), dg_real(0));
        found[n].noise *= back;
        found[n].slope_noise *= back;
        for (int axis = 0; axis < slopes; axis++) found[n].slope[axis] = dg_scaled(found[n].slope[axis], back);
    }
}
