/* ---- Complex matrices, with one in each lane. No result depends on what the other lanes hold. ---- */

#define DG_ROUNDING 0x1p-48 /* of an entry: one rounding, with room for the sums that made it */
#define DG_MOST_AXES 3

typedef struct { cvec *entries; int rows, columns, stride; } dg_matrix;
#define DG_ROW(matrix, row) ((matrix).entries + (row) * (matrix).stride)
#define DG_AT(matrix, row, column) DG_ROW(matrix, row)[column]

/* Allocations that are freed together. After a failure, the caller must not use any of them. */
typedef struct { void *newest; int has_failed; } dg_pool;

DG_ROUTINE void *dg_allocate(dg_pool *pool, size_t count, size_t size)
{
    const size_t alignment = 64;
    char *const chunk = (char *)calloc(count * size + 2 * alignment, 1);
    if (!chunk) {
        pool->has_failed = 1;
        return NULL;
    }
    memcpy(chunk, &pool->newest, sizeof pool->newest);
    pool->newest = chunk;
    return chunk + 2 * alignment - (uintptr_t)chunk % alignment;
}

DG_ROUTINE void dg_release(dg_pool pool)
{
    while (pool.newest) {
        void *const chunk = pool.newest;
        memcpy(&pool.newest, chunk, sizeof pool.newest);
        free(chunk);
    }
}

DG_ROUTINE dg_matrix dg_new_matrix(dg_pool *pool, int rows, int columns)
{
    const dg_matrix a = {(cvec *)dg_allocate(pool, (size_t)(rows * columns), sizeof(cvec)), rows, columns, columns};
    return a;
}

DG_INLINE cvec dg_complex(vec re, vec im) { const cvec z = {re, im}; return z; }
DG_INLINE cvec dg_real(double x) { return dg_complex(dg_splat(x), dg_splat(0)); }
DG_INLINE cvec dg_conjugate(cvec z) { return dg_complex(z.re, -z.im); }
DG_INLINE cvec dg_plus(cvec a, cvec b) { return dg_complex(a.re + b.re, a.im + b.im); }
DG_INLINE cvec dg_minus(cvec a, cvec b) { return dg_complex(a.re - b.re, a.im - b.im); }
DG_INLINE cvec dg_scaled(cvec z, vec x) { return dg_complex(z.re * x, z.im * x); }
DG_INLINE cvec dg_times(cvec a, cvec b) { return dg_complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re); }
DG_INLINE vec dg_dot(cvec a, cvec b) { return a.re * b.re + a.im * b.im; }
DG_INLINE vec dg_modulus(cvec z) { return dg_sqrt(dg_dot(z, z)); }
DG_INLINE vec dg_size(cvec z) { return dg_abs(z.re) + dg_abs(z.im); } /* a cheap bound on the modulus */
DG_INLINE vec dg_larger(vec a, vec b) { return dg_if_less(a, b, b, a); } /* a, if b is NaN */
DG_INLINE vec dg_smaller(vec a, vec b) { return dg_if_less(b, a, b, a); }
DG_INLINE vec dg_count(bits mask) { return dg_select(mask, dg_splat(1), dg_splat(0)); }
DG_INLINE bits dg_is_finite(cvec z) { return dg_less(dg_size(z), dg_splat(INFINITY)); }
DG_INLINE bits dg_is_zero(cvec z) { return dg_equal(dg_size(z), dg_splat(0)); }
DG_INLINE cvec dg_either(bits mask, cvec a, cvec b) { return dg_complex(dg_select(mask, a.re, b.re), dg_select(mask, a.im, b.im)); }

/* total + a b */
DG_INLINE cvec dg_plus_product(cvec total, cvec a, cvec b)
{
    return dg_complex(total.re + a.re * b.re - a.im * b.im, total.im + a.re * b.im + a.im * b.re);
}

DG_ROUTINE cvec dg_over(cvec a, cvec b)
{
    const vec scale = 1 / dg_size(b); /* keeps the squares in range */
    const cvec unit = dg_scaled(b, scale);
    return dg_scaled(dg_times(a, dg_conjugate(unit)), scale / dg_dot(unit, unit));
}

DG_INLINE dg_matrix dg_part(dg_matrix a, int row, int column, int rows, int columns)
{
    const dg_matrix part = {DG_ROW(a, row) + column, rows, columns, a.stride};
    return part;
}

DG_ROUTINE void dg_clear(dg_matrix a)
{
    for (int m = 0; m < a.rows; m++) memset(DG_ROW(a, m), 0, sizeof(cvec) * (size_t)a.columns);
}

DG_ROUTINE void dg_make_identity(dg_matrix a)
{
    dg_clear(a);
    for (int m = 0; m < a.rows; m++) DG_AT(a, m, m) = dg_real(1);
}

DG_ROUTINE void dg_copy(dg_matrix to, dg_matrix from)
{
    for (int m = 0; m < from.rows; m++) memcpy(DG_ROW(to, m), DG_ROW(from, m), sizeof(cvec) * (size_t)from.columns);
}

DG_INLINE void dg_add_multiple(cvec *to, cvec weight, const cvec *row, int length)
{
    if (!dg_any(~dg_is_zero(weight))) return; /* the matrices of most schemes are sparse */
    for (int n = 0; n < length; n++) to[n] = dg_plus_product(to[n], weight, row[n]);
}

/* c += sign a b */
DG_ROUTINE void dg_add_product(dg_matrix c, double sign, dg_matrix a, dg_matrix b)
{
    for (int m = 0; m < a.rows; m++)
        for (int n = 0; n < a.columns; n++)
            dg_add_multiple(DG_ROW(c, m), dg_scaled(DG_AT(a, m, n), dg_splat(sign)), DG_ROW(b, n), b.columns);
}

/* Bounds on errors stand in the real parts of a matrix. */
DG_ROUTINE void dg_add_sizes(cvec *bounds, vec weight, const cvec *row, int length)
{
    if (!dg_any(~dg_equal(weight, dg_splat(0)))) return;
    for (int n = 0; n < length; n++) bounds[n].re += weight * dg_size(row[n]);
}

/* bounds += |a| |b| */
DG_ROUTINE void dg_add_product_of_sizes(dg_matrix bounds, dg_matrix a, dg_matrix b)
{
    for (int m = 0; m < a.rows; m++)
        for (int n = 0; n < a.columns; n++) dg_add_sizes(DG_ROW(bounds, m), dg_size(DG_AT(a, m, n)), DG_ROW(b, n), b.columns);
}

DG_ROUTINE void dg_swap_rows(bits mask, cvec *one, cvec *other, int length)
{
    for (int n = 0; n < length; n++) {
        const cvec first = one[n];
        one[n] = dg_either(mask, other[n], first);
        other[n] = dg_either(mask, first, other[n]);
    }
}

/* Gauss-Jordan elimination, which spoils a. Each lane takes its own pivots. A singular lane ends as NaN. */
DG_ROUTINE void dg_invert(dg_matrix a, dg_matrix inverse)
{
    const int size = a.rows;
    dg_make_identity(inverse);
    for (int n = 0; n < size; n++) {
        cvec *const row = DG_ROW(a, n), *const inverse_row = DG_ROW(inverse, n);
        for (int m = n + 1; m < size; m++) {
            const bits is_larger = dg_less(dg_size(row[n]), dg_size(DG_AT(a, m, n)));
            if (!dg_any(is_larger)) continue;
            dg_swap_rows(is_larger, row, DG_ROW(a, m), size);
            dg_swap_rows(is_larger, inverse_row, DG_ROW(inverse, m), size);
        }
        const cvec scale = dg_over(dg_real(1), row[n]);
        for (int m = n + 1; m < size; m++) row[m] = dg_times(row[m], scale);
        for (int m = 0; m < size; m++) inverse_row[m] = dg_times(inverse_row[m], scale);
        for (int m = 0; m < size; m++) {
            if (m == n) continue;
            const cvec weight = dg_scaled(DG_AT(a, m, n), dg_splat(-1));
            dg_add_multiple(DG_ROW(a, m) + n + 1, weight, row + n + 1, size - n - 1);
            dg_add_multiple(DG_ROW(inverse, m), weight, inverse_row, size);
        }
    }
}

/* How much to work out: values alone, also bounds on their errors, or also their derivatives in k. */
enum { DG_VALUES, DG_ERRORS, DG_SLOPES };

typedef struct { dg_matrix values, errors, slopes[DG_MOST_AXES]; } dg_layers;

DG_ROUTINE dg_layers dg_new_layers(dg_pool *pool, int rows, int columns)
{
    dg_layers layers;
    layers.values = dg_new_matrix(pool, rows, columns);
    layers.errors = dg_new_matrix(pool, rows, columns);
    for (int a = 0; a < DG_MOST_AXES; a++) layers.slopes[a] = dg_new_matrix(pool, rows, columns);
    return layers;
}
