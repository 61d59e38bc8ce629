/* ---- The matrix of a system at one wave in each lane, and its eigenvalues ---- */

typedef struct { cvec value, slope[DG_MOST_AXES]; vec size; } dg_weight; /* rounding takes a share of its size */

typedef struct {
    const dg_system *system;
    const double *sizes, *factors; /* the caller sets these */
    dg_weight *waves;
    dg_layers rows;   /* of each equation, over the state and the free places */
    dg_layers solved; /* of each free place, over the state */
    dg_matrix pivots, inverse, residual;
    dg_solver solver;
} dg_pencil;

DG_ROUTINE dg_pencil dg_new_pencil(dg_pool *pool, const dg_system *system)
{
    dg_pencil pencil;
    pencil.system = system;
    pencil.sizes = pencil.factors = NULL;
    pencil.waves = (dg_weight *)dg_allocate(pool, (size_t)system->waves, sizeof(dg_weight));
    pencil.rows = dg_new_layers(pool, system->definitions + system->free, system->state + system->free);
    pencil.solved = dg_new_layers(pool, system->free, system->state);
    pencil.pivots = dg_new_matrix(pool, system->free, system->free);
    pencil.inverse = dg_new_matrix(pool, system->free, system->free);
    pencil.residual = dg_new_matrix(pool, system->free, system->state);
    pencil.solver = dg_new_solver(pool, system->state);
    return pencil;
}

/* The symbol of a derivative, (ik)^order; with `lowered`, one order less along that axis. */
DG_ROUTINE cvec dg_derivative(const vec *k, const double *orders, int axes, int lowered)
{
    cvec symbol = dg_real(1);
    for (int a = 0; a < axes; a++)
        for (int n = a == lowered; n < orders[a]; n++) symbol = dg_complex(-symbol.im * k[a], symbol.re * k[a]);
    return symbol;
}

/* What each offset multiplies a mode by. */
DG_ROUTINE void dg_waves(const dg_pencil *pencil, const vec *k, int slopes)
{
    const dg_system *const system = pencil->system;
    for (int w = 0; w < system->waves; w++) {
        const double *const offset = system->offsets + w * system->axes;
        dg_weight *const wave = pencil->waves + w;
        if (system->is_spectral) {
            wave->value = dg_derivative(k, offset, system->axes, -1);
            wave->size = dg_size(wave->value);
        } else {
            vec angle = dg_splat(0);
            for (int a = 0; a < system->axes; a++) angle += offset[a] * (k[a] * pencil->sizes[a]);
            dg_sincos_of(angle, &wave->value.im, &wave->value.re);
            wave->size = dg_splat(1);
        }
        for (int a = 0; a < slopes; a++) {
            const cvec rest = system->is_spectral ? dg_derivative(k, offset, system->axes, a) : wave->value;
            const double reach = offset[a] * (system->is_spectral ? 1 : pencil->sizes[a]);
            wave->slope[a] = dg_complex(-reach * rest.im, reach * rest.re);
        }
    }
}

/* Add up the terms that share the place of the first. Gives the term after them. */
DG_INLINE const dg_term *dg_weigh(const dg_pencil *pencil, const dg_term *term, const dg_term *end, int slopes, dg_weight *weight)
{
    cvec value = dg_real(0);
    vec size = dg_splat(0);
    for (int a = 0; a < slopes; a++) weight->slope[a] = value;
    for (const int place = term->place; term < end && term->place == place; term++) {
        const dg_weight *const wave = pencil->waves + term->wave;
        const double re = term->re * pencil->factors[term->factor], im = term->im * pencil->factors[term->factor];
        const cvec number = dg_complex(dg_splat(re), dg_splat(im));
        value = dg_plus_product(value, number, wave->value);
        size += (fabs(re) + fabs(im)) * wave->size;
        for (int a = 0; a < slopes; a++) weight->slope[a] = dg_plus_product(weight->slope[a], number, wave->slope[a]);
    }
    weight->value = value;
    weight->size = size;
    return term;
}

/* Add a multiple of a definition to a row. Errors and slopes both follow the product rule. */
DG_INLINE void dg_substitute(const dg_layers *rows, int row, const dg_weight *weight, int definition, int width, int detail, int slopes)
{
    const cvec *const defined = DG_ROW(rows->values, definition);
    dg_add_multiple(DG_ROW(rows->values, row), weight->value, defined, width);
    if (detail == DG_VALUES) return;
    const vec error = DG_ROUNDING * weight->size;
    dg_add_sizes(DG_ROW(rows->errors, row), error, defined, width);
    dg_add_sizes(DG_ROW(rows->errors, row), dg_size(weight->value) + error, DG_ROW(rows->errors, definition), width);
    for (int a = 0; a < slopes; a++) {
        dg_add_multiple(DG_ROW(rows->slopes[a], row), weight->slope[a], defined, width);
        dg_add_multiple(DG_ROW(rows->slopes[a], row), weight->value, DG_ROW(rows->slopes[a], definition), width);
    }
}

DG_ROUTINE void dg_write_rows(const dg_pencil *pencil, int detail, int slopes)
{
    const dg_system *const system = pencil->system;
    const dg_layers *const rows = &pencil->rows;
    const int width = rows->values.columns;
    for (int row = 0; row < rows->values.rows; row++) {
        const int span = system->spans[row]; /* past that, an entry is set below or has always been 0 */
        dg_clear(dg_part(rows->values, row, 0, 1, span));
        if (detail != DG_VALUES) dg_clear(dg_part(rows->errors, row, 0, 1, span));
        for (int a = 0; a < slopes; a++) dg_clear(dg_part(rows->slopes[a], row, 0, 1, span));
        const dg_term *term = system->terms + system->first_term[row], *const end = system->terms + system->first_term[row + 1];
        while (term < end) {
            const int place = term->place;
            dg_weight weight;
            term = dg_weigh(pencil, term, end, slopes, &weight);
            if (place >= width) {
                dg_substitute(rows, row, &weight, place - width, span, detail, slopes);
                continue;
            }
            /* The definitions come after these places, so nothing stands here yet. */
            DG_AT(rows->values, row, place) = weight.value;
            if (detail != DG_VALUES) DG_AT(rows->errors, row, place).re = DG_ROUNDING * weight.size;
            for (int a = 0; a < slopes; a++) DG_AT(rows->slopes[a], row, place) = weight.slope[a];
        }
    }
}

/* The closing equations are A + B X = 0, where X writes the free places in the state. These are A and B of a layer. */
DG_INLINE dg_matrix dg_given(const dg_system *system, dg_matrix rows) { return dg_part(rows, system->definitions, 0, system->free, system->state); }
DG_INLINE dg_matrix dg_unknown(const dg_system *system, dg_matrix rows) { return dg_part(rows, system->definitions, system->state, system->free, system->free); }

/* A + B X */
DG_ROUTINE dg_matrix dg_residual(const dg_pencil *pencil, dg_matrix rows)
{
    dg_copy(pencil->residual, dg_given(pencil->system, rows));
    dg_add_product(pencil->residual, 1, dg_unknown(pencil->system, rows), pencil->solved.values);
    return pencil->residual;
}

DG_ROUTINE void dg_bound_solution(const dg_pencil *pencil)
{
    const dg_system *const system = pencil->system;
    const dg_matrix doubt = dg_residual(pencil, pencil->rows.values), errors = pencil->solved.errors;
    const dg_matrix of_given = dg_given(system, pencil->rows.errors), of_unknown = dg_unknown(system, pencil->rows.errors);
    vec strain = dg_splat(0);
    for (int m = 0; m < system->free; m++) {
        for (int n = 0; n < system->state; n++) DG_AT(doubt, m, n) = dg_complex(dg_size(DG_AT(doubt, m, n)) + DG_AT(of_given, m, n).re, dg_splat(0));
        for (int n = 0; n < system->free; n++) strain += dg_size(DG_AT(pencil->inverse, m, n)) * DG_AT(of_unknown, n, m).re;
    }
    dg_add_product_of_sizes(doubt, of_unknown, pencil->solved.values);
    dg_clear(errors);
    dg_add_product_of_sizes(errors, pencil->inverse, doubt);
    /* The bound is of first order, so it fails once the errors of B could make it singular. */
    const vec margin = dg_larger(dg_splat(0), 1 - 2 * strain);
    for (int m = 0; m < system->free; m++)
        for (int n = 0; n < system->state; n++) DG_AT(errors, m, n).re /= margin;
}

/* Each equation holds one free place, and needs only a division. */
DG_INLINE void dg_solve_explicit(const dg_pencil *pencil)
{
    const dg_system *const system = pencil->system;
    const dg_matrix a = dg_given(system, pencil->rows.values), b = dg_unknown(system, pencil->rows.values);
    for (int equation = 0; equation < system->free; equation++) {
        const int place = system->solves_for[equation];
        const cvec inverse = DG_AT(pencil->inverse, place, equation) = dg_over(dg_real(1), DG_AT(b, equation, place));
        cvec *const solved = DG_ROW(pencil->solved.values, place);
        for (int n = 0; n < system->state; n++) solved[n] = dg_times(dg_scaled(inverse, dg_splat(-1)), DG_AT(a, equation, n));
    }
}

DG_INLINE void dg_solve_implicit(const dg_pencil *pencil)
{
    const dg_matrix rows = pencil->rows.values, solved = pencil->solved.values;
    dg_copy(pencil->pivots, dg_unknown(pencil->system, rows));
    dg_invert(pencil->pivots, pencil->inverse);
    dg_clear(solved);
    dg_add_product(solved, -1, pencil->inverse, dg_given(pencil->system, rows));
    /* One step of refinement undoes a choice of pivots that the units have misled. */
    dg_add_product(solved, -1, pencil->inverse, dg_residual(pencil, rows));
}

/* Work out `solved`. */
DG_ROUTINE void dg_assemble(const dg_pencil *pencil, const vec *k, int detail)
{
    const dg_system *const system = pencil->system;
    const dg_layers *const rows = &pencil->rows, *const solved = &pencil->solved;
    const int slopes = detail == DG_SLOPES ? system->axes : 0;
    dg_waves(pencil, k, slopes);
    dg_write_rows(pencil, detail, slopes);
    if (system->free && system->solves_for[0] >= 0) dg_solve_explicit(pencil);
    else dg_solve_implicit(pencil);
    if (detail != DG_VALUES) dg_bound_solution(pencil);
    for (int a = 0; a < slopes; a++) {
        dg_clear(solved->slopes[a]);
        dg_add_product(solved->slopes[a], -1, pencil->inverse, dg_residual(pencil, rows->slopes[a]));
    }
}

/* An entry of the matrix. Its row is that of a free place, or else moves an older place on with the weight `shift`. */
DG_INLINE cvec dg_entry(const dg_system *system, dg_matrix solved, double shift, int row, int column)
{
    const int later = system->later[row];
    return later >= system->state ? DG_AT(solved, later - system->state, column) : dg_real(later == column ? shift : 0);
}

DG_ROUTINE void dg_gather(const dg_system *system, dg_matrix solved, double shift, const int *places, dg_matrix block)
{
    for (int m = 0; m < block.rows; m++)
        for (int n = 0; n < block.rows; n++) DG_AT(block, m, n) = dg_entry(system, solved, shift, places[m], places[n]);
}

/* One for each place of the state. Each block is solved at its own scale, so a stiff field costs the others no digits. */
DG_ROUTINE void dg_pencil_roots(const dg_pencil *pencil, const vec *k, int detail, dg_eigenvalue *found)
{
    const dg_system *const system = pencil->system;
    const dg_layers *const solved = &pencil->solved, *const given = &pencil->solver.given;
    dg_assemble(pencil, k, detail);
    for (int block = 0, start = 0; block < system->blocks; start = system->block_ends[block++]) {
        const int size = system->block_ends[block] - start, *const places = system->coupled + start;
        dg_gather(system, solved->values, 1, places, dg_corner(given->values, size));
        if (detail != DG_VALUES) dg_gather(system, solved->errors, 0, places, dg_corner(given->errors, size));
        for (int a = 0; detail == DG_SLOPES && a < system->axes; a++)
            dg_gather(system, solved->slopes[a], 0, places, dg_corner(given->slopes[a], size));
        dg_eigenvalues(&pencil->solver, size, detail, system->axes, found + start);
    }
}
