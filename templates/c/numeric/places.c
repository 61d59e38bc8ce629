/* ---- Which root is which mode. Everything here takes a root as its offset, mu - 1 or lambda, in the family's unit. ---- */

#define DG_SHELF 0x1p20 /* far from all roots */

typedef struct { cvec offset; vec index; } dg_mode; /* the index is that of its root in the family */

DG_ROUTINE void dg_list_modes(const dg_family *family, dg_mode *modes)
{
    for (int n = 0; n < family->count; n++) {
        modes[n].offset = dg_scaled(dg_offset(family, family->roots[n].value), dg_splat(1 / family->nature.unit));
        modes[n].index = dg_splat(n);
    }
}

/* A mode that stands still or vanishes at every wave is put aside, so that none that passes can take its place. */
DG_ROUTINE void dg_shelve(const dg_family *family, dg_mode *modes)
{
    if (!family->nature.standing && !family->nature.vanishing) return;
    for (int n = 0; n < family->count; n++) {
        vec shelf = dg_splat(0);
        DG_EACH_LANE DG_LANE(shelf, lane) = DG_LANE(family->shelves[(int)DG_LANE(modes[n].index, lane)], lane);
        modes[n].offset = dg_either(dg_equal(shelf, dg_splat(0)), modes[n].offset, dg_complex(DG_SHELF * shelf, dg_splat(0)));
    }
}

DG_INLINE void dg_swap_modes(bits mask, dg_mode *one, dg_mode *other)
{
    const dg_mode first = *one;
    one->offset = dg_either(mask, other->offset, first.offset);
    one->index = dg_select(mask, other->index, first.index);
    other->offset = dg_either(mask, first.offset, other->offset);
    other->index = dg_select(mask, first.index, other->index);
}

/* Bring a mode for each aim to the front, so that no swap lowers the sum of squared misses. */
DG_ROUTINE void dg_pair(const cvec *aims, int aim_count, dg_mode *modes, int count)
{
    for (int m = 0; m < aim_count; m++) {
        vec least = dg_splat(INFINITY), nearest = dg_splat(m);
        for (int n = m; n < count; n++) {
            const cvec miss = dg_minus(modes[n].offset, aims[m]);
            nearest = dg_if_less(dg_dot(miss, miss), least, dg_splat(n), nearest);
            least = dg_smaller(least, dg_dot(miss, miss));
        }
        for (int n = m + 1; n < count; n++) dg_swap_modes(dg_equal(nearest, dg_splat(n)), modes + m, modes + n);
    }
    /* An early aim may have taken the root of a later one. Two such roots lie the other way round from their aims. */
    for (int pass = 0, has_swapped = 1; has_swapped && pass < 4 * aim_count; pass++) {
        has_swapped = 0;
        for (int m = 0; m < aim_count; m++) {
            for (int n = m + 1; n < aim_count; n++) {
                const vec alignment = dg_dot(dg_minus(aims[m], aims[n]), dg_minus(modes[m].offset, modes[n].offset));
                const bits is_crossed = dg_less(alignment, dg_splat(0));
                if (!dg_any(is_crossed)) continue;
                dg_swap_modes(is_crossed, modes + m, modes + n);
                has_swapped = 1;
            }
        }
    }
}

DG_ROUTINE bits dg_precedes(cvec one, cvec other, vec noise, double steep)
{
    return dg_comes_first(dg_complex(one.im - other.im, other.re - one.re), dg_modulus(one) + dg_modulus(other), noise, steep);
}

/* By rising keys. Modes with equal keys keep their order. */
DG_ROUTINE void dg_sort_modes(dg_mode *modes, vec *keys, int count)
{
    for (int m = 1; m < count; m++) {
        for (int n = m; n > 0; n--) {
            const bits is_early = dg_less(keys[n], keys[n - 1]);
            const vec key = keys[n];
            if (!dg_any(is_early)) break;
            dg_swap_modes(is_early, modes + n, modes + n - 1);
            keys[n] = dg_select(is_early, keys[n - 1], key);
            keys[n - 1] = dg_select(is_early, key, keys[n - 1]);
        }
    }
}

DG_INLINE vec dg_noise_of(const dg_family *family, dg_mode mode)
{
    vec noise = mode.index;
    DG_EACH_LANE DG_LANE(noise, lane) = DG_LANE(family->roots[(int)DG_LANE(mode.index, lane)].noise, lane);
    return noise / family->nature.unit;
}

/* Sort some modes by how many of them precede each. `keys` is room for twice as many. */
DG_ROUTINE void dg_sort_rising(const dg_family *family, dg_mode *modes, vec *keys, int count)
{
    vec *const noise = keys + count;
    for (int m = 0; m < count; m++) noise[m] = dg_noise_of(family, modes[m]);
    for (int m = 0; m < count; m++) {
        keys[m] = dg_splat(0);
        for (int n = 0; n < count; n++) keys[m] += dg_count(dg_precedes(modes[n].offset, modes[m].offset, noise[m] + noise[n], DG_STEEP));
    }
    dg_sort_modes(modes, keys, count);
}

/* exp(z) - 1 */
DG_ROUTINE cvec dg_expm1(cvec z)
{
    const vec grown = dg_map(expm1, z.re);
    vec sine, cosine;
    dg_sincos_of(0.5 * z.im, &sine, &cosine);
    return dg_complex(grown - 2 * sine * sine * (1 + grown), 2 * sine * cosine * (1 + grown));
}

/* Room for the places of one family. */
typedef struct { dg_mode *modes, *exact; cvec *aims; vec *keys; } dg_order;

DG_ROUTINE dg_order dg_new_order(dg_pool *pool, int count)
{
    dg_order order;
    order.modes = (dg_mode *)dg_allocate(pool, (size_t)count, sizeof(dg_mode));
    order.exact = (dg_mode *)dg_allocate(pool, (size_t)count, sizeof(dg_mode));
    order.aims = (cvec *)dg_allocate(pool, (size_t)count, sizeof(cvec));
    order.keys = (vec *)dg_allocate(pool, 2 * (size_t)count, sizeof(vec));
    return order;
}

/* The modes of the pde, which rise in Re omega at every wave. */
DG_ROUTINE void dg_find_exact(const dg_family *exact, const vec *k, const dg_order *order)
{
    dg_find_carefully(exact, k, DG_ERRORS);
    dg_list_modes(exact, order->exact);
    dg_sort_rising(exact, order->exact, order->keys, exact->count);
}

/* The places at a long wave, once its roots are found: physical modes in the order of the exact ones, then the others. */
DG_ROUTINE void dg_label(const dg_family *family, const vec *k, const dg_order *order)
{
    const dg_family *const exact = family->exact;
    const int physical = family->scheme->physical;
    dg_list_modes(family, order->modes);
    if (exact) {
        dg_find_exact(exact, k, order);
        for (int n = 0; n < physical; n++) {
            const cvec rate = dg_scaled(order->exact[n].offset, dg_splat(exact->nature.unit / family->nature.unit));
            order->aims[n] = family->in_mu ? dg_expm1(dg_scaled(rate, dg_splat(dg_dt(family)))) : rate;
        }
        dg_pair(order->aims, physical, order->modes, family->count);
    } else {
        for (int n = 0; n < family->count; n++) order->keys[n] = dg_modulus(order->modes[n].offset);
        dg_sort_modes(order->modes, order->keys, family->count);
        dg_sort_rising(family, order->modes, order->keys, physical);
    }
    dg_sort_rising(family, order->modes + physical, order->keys, family->count - physical);
}
