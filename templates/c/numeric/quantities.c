/* ---- What each kernel gives, once the modes have their places ---- */

#define DG_LONG_WAVE 0x1p-18   /* k dx that stands in for 0, where a speed is a limit */
#define DG_BLURRED_SPEED 1e-3  /* a speed that may be off by this share of the speeds on the grid is NaN */
#define DG_SMALL_DAMPING 1e-6  /* of omega; below this, the order conditions of an integrator have cancelled its digits */
#define DG_ERROR_DIGITS 1e7    /* a dispersion error has all its digits if it is this many times those of the frequencies */
#define DG_FAR_OFF 0.1         /* a larger dispersion error needs no more digits */

/* Some points of a task, one to a lane. */
typedef struct {
    const dg_task *task;
    const dg_family *family; /* whose roots are found and followed */
    const dg_order *order;
    int is_stepped;          /* a one-step method has a mu for each rate, so its family is that of the rates */
    size_t points[DG_LANES];
    vec k[DG_MOST_AXES], length;
    bits is_live, is_at_rest, doubts;
} dg_batch;

/* One mode, with omega as in exp(i(omega t + k x)). */
typedef struct {
    cvec omega, gain; /* the gain is d(i omega)/d(root) */
    vec error;
} dg_frequency;

DG_ROUTINE void dg_root_of(const dg_family *family, vec index, int slopes, dg_eigenvalue *root)
{
    DG_EACH_LANE {
        const dg_eigenvalue *const own = family->roots + (int)DG_LANE(index, lane);
        DG_LANE(root->value.re, lane) = DG_LANE(own->value.re, lane);
        DG_LANE(root->value.im, lane) = DG_LANE(own->value.im, lane);
        DG_LANE(root->noise, lane) = DG_LANE(own->noise, lane);
        if (slopes) DG_LANE(root->slope_noise, lane) = DG_LANE(own->slope_noise, lane);
        for (int a = 0; a < slopes; a++) {
            DG_LANE(root->slope[a].re, lane) = DG_LANE(own->slope[a].re, lane);
            DG_LANE(root->slope[a].im, lane) = DG_LANE(own->slope[a].im, lane);
        }
    }
}

/* Write one double of each point, which has `width` of them. */
DG_ROUTINE void dg_write(const dg_batch *batch, int width, int place, vec value, vec error)
{
    DG_EACH_LANE {
        if (!DG_LANE(batch->is_live, lane)) continue;
        const size_t at = batch->points[lane] * (size_t)width + (size_t)place;
        batch->task->out[at] = DG_LANE(value, lane) + 0.0;
        if (batch->task->errors) batch->task->errors[at] = DG_LANE(error, lane);
    }
}

DG_INLINE void dg_write_complex(const dg_batch *batch, int mode, cvec value, vec error)
{
    dg_write(batch, 2 * batch->family->count, 2 * mode, value.re, error);
    dg_write(batch, 2 * batch->family->count, 2 * mode + 1, value.im, error);
}

DG_ROUTINE void dg_write_doubts(const dg_batch *batch)
{
    unsigned char *const doubts = batch->task->doubts;
    DG_EACH_LANE if (doubts && DG_LANE(batch->is_live, lane)) doubts[batch->points[lane]] = DG_LANE(batch->doubts, lane) != 0;
}

/* A result is in doubt unless the noise of its root is within the accuracy of this size. */
DG_INLINE void dg_demand(dg_batch *batch, const dg_family *family, const dg_eigenvalue *root, vec size)
{
    batch->doubts |= ~dg_at_most(root->noise, batch->task->accuracy * size) & ~dg_is_settled(family, root->value);
}

/* -i ln(mu)/dt, from mu - 1 where that is small. It is i times infinity for mu = 0. */
DG_ROUTINE cvec dg_omega_of_step(cvec mu, cvec offset, double dt)
{
    cvec omega = mu;
    DG_EACH_LANE {
        const double re = DG_LANE(offset.re, lane), im = DG_LANE(offset.im, lane), excess = re * (2 + re) + im * im;
        DG_LANE(omega.re, lane) = atan2(DG_LANE(mu.im, lane) + 0.0, DG_LANE(mu.re, lane) + 0.0) / dt;
        DG_LANE(omega.im, lane) = -(fabs(excess) < 0.5 ? 0.5 * log1p(excess) : log(hypot(DG_LANE(mu.re, lane), DG_LANE(mu.im, lane)))) / dt;
    }
    return omega;
}

/* mu - 1 = -(T_0 + T_1)/T_1 of a one-step method. The constant terms cancel exactly. */
DG_ROUTINE cvec dg_offset_of_step(const dg_family *family, cvec z, cvec newer)
{
    const int powers = family->scheme->powers;
    const double *const coefficients = family->setting + dg_integrator_start(family->scheme);
    cvec total = dg_real(0);
    for (int n = powers - 1; n >= 0; n--) total = dg_plus_product(dg_real(-(coefficients[n] + coefficients[powers + n])), total, z);
    return dg_over(total, newer);
}

DG_ROUTINE dg_frequency dg_frequency_of(const dg_family *family, int is_stepped, const dg_eigenvalue *root)
{
    const double dt = dg_dt(family);
    dg_frequency found = {dg_complex(root->value.im, -root->value.re), dg_real(1), root->noise};
    if (is_stepped) {
        const cvec z = dg_scaled(root->value, dg_splat(dt));
        const dg_polynomial older = dg_level(family, 0, z), newer = dg_level(family, 1, z);
        const cvec mu = dg_over(dg_minus(dg_real(0), older.value), newer.value);
        found.omega = dg_omega_of_step(mu, dg_offset_of_step(family, z, newer.value), dt);
        found.gain = dg_minus(dg_over(older.slope, older.value), dg_over(newer.slope, newer.value));
        found.error = (root->noise + DG_ROUNDING * dg_size(root->value)) * dg_size(found.gain);
    } else if (family->in_mu) {
        found.omega = dg_omega_of_step(root->value, dg_offset(family, root->value), dt);
        found.gain = dg_over(dg_real(1 / dt), root->value);
        found.error = root->noise / (dt * dg_modulus(root->value));
    }
    return found;
}

/* The frequency keeps its digits if the root does, both as mu - 1 and as mu. */
DG_INLINE vec dg_size_for_omega(const dg_family *family, cvec root) { return dg_smaller(dg_size(dg_offset(family, root)), dg_size(root)) * 0.7; }

/* The amplification factor of one mode. */
typedef struct { cvec mu; vec error; } dg_factor;

DG_INLINE dg_factor dg_factor_of(const dg_batch *batch, const dg_eigenvalue *root)
{
    const dg_family *const family = batch->family;
    dg_factor found = {root->value, root->noise};
    if (!batch->is_stepped) return found;
    const cvec z = dg_scaled(root->value, dg_splat(dg_dt(family)));
    const dg_polynomial older = dg_level(family, 0, z), newer = dg_level(family, 1, z);
    found.mu = dg_over(dg_minus(dg_real(0), older.value), newer.value);
    const vec gain = dg_size(dg_plus_product(older.slope, found.mu, newer.slope)) / dg_size(newer.value);
    found.error = dg_dt(family) * root->noise * gain;
    return found;
}

DG_INLINE void dg_write_mu(dg_batch *batch, int mode, const dg_eigenvalue *root, vec largest)
{
    const dg_factor found = dg_factor_of(batch, root);
    dg_demand(batch, batch->family, root, largest);
    dg_write_complex(batch, mode, found.mu, found.error);
}

/* |mu|, whose square may overflow. */
DG_INLINE vec dg_modulus_of(dg_factor found)
{
    const vec scale = dg_larger(dg_size(found.mu), dg_splat(DG_UNDERFLOWING));
    return scale * dg_modulus(dg_scaled(found.mu, 1 / scale));
}

/* The largest |mu| of the roots, which are in no order. It is in doubt only if a root that may be the dominant one is. */
DG_ROUTINE vec dg_spectral_radius(dg_batch *batch)
{
    const dg_family *const family = batch->family;
    const dg_eigenvalue *const end = family->roots + family->count;
    const vec largest = dg_largest_root(family);
    vec radius = dg_splat(0);
    for (const dg_eigenvalue *root = family->roots; root < end; root++) radius = dg_max(radius, dg_modulus_of(dg_factor_of(batch, root)));
    batch->doubts = ~dg_less(radius, dg_splat(INFINITY));
    for (const dg_eigenvalue *root = family->roots; root < end; root++) {
        const dg_factor found = dg_factor_of(batch, root);
        /* In a Jordan block of size m, an error may be m times its bound of first order. */
        const bits is_dominated = dg_less(dg_modulus_of(found) + (double)family->count * found.error, radius);
        dg_demand(batch, family, root, dg_select(is_dominated, dg_splat(INFINITY), largest));
    }
    return radius;
}

/* Fill the roots as `dg_find_quickly` does, but with no bounds for a cluster that lies well inside the spectral radius. */
DG_ROUTINE void dg_find_dominant(dg_batch *batch)
{
    const dg_family *const family = batch->family;
    if (family->nature.noise > DG_SENSITIVE) {
        dg_find_carefully(family, batch->k, DG_ERRORS);
        return;
    }
    dg_find_roughly(family, batch->k);
    const bits is_crowded = dg_less(dg_splat(family->nature.crowds), dg_crowds(family));
    if (dg_any(is_crowded)) {
        dg_distrust_clusters(family, is_crowded);
        dg_spectral_radius(batch);
        dg_find_again(family, batch->k, is_crowded & batch->doubts);
    }
    dg_settle(family);
}

/* It has no estimate of its error, since no function of the generated C asks for it. */
DG_ROUTINE void dg_write_spectral_radius(dg_batch *batch)
{
    dg_write(batch, 1, 0, dg_spectral_radius(batch), dg_splat(INFINITY));
    dg_write_doubts(batch);
}

DG_ROUTINE void dg_write_damping(dg_batch *batch, int mode, const dg_eigenvalue *root, const dg_frequency *found)
{
    const dg_family *const family = batch->family;
    const vec damping = found->omega.im, off_neutral = family->in_mu ? dg_modulus(root->value) - 1 : root->value.re;
    dg_demand(batch, family, root, dg_abs(off_neutral));
    if (batch->is_stepped) batch->doubts |= dg_less(dg_abs(damping), DG_SMALL_DAMPING * dg_size(found->omega));
    /* Rounding must not pass for growth or for decay. */
    const bits is_rounding = dg_less(dg_abs(damping), dg_smaller(found->error, DG_SMALL_DAMPING * dg_size(found->omega)));
    dg_write(batch, family->count, mode, dg_select(is_rounding, dg_splat(0), damping), found->error);
}

/* The fastest rate of an ordinary wave, times a cell. */
DG_ROUTINE vec dg_grid_speed(const dg_family *family)
{
    double cell = 0;
    for (int a = 0; a < dg_axes(family); a++) cell = fmax(cell, family->setting[a]);
    return dg_splat(cell * family->nature.spread / (family->in_mu ? dg_dt(family) : 1));
}

/* A limit at k = 0 has no estimate of its error, nor has the speed of a root that seems to vanish. */
DG_ROUTINE void dg_write_speed(const dg_batch *batch, int width, int place, vec speed, vec error, bits is_settled)
{
    const bits is_blurred = dg_less(DG_BLURRED_SPEED * (dg_abs(speed) + dg_grid_speed(batch->family)), error) & ~is_settled;
    const bits is_unknown = is_blurred | batch->is_at_rest | (is_settled & ~dg_equal(speed, speed));
    dg_write(batch, width, place, dg_select(is_blurred, dg_splat(NAN), speed), dg_select(is_unknown, dg_splat(INFINITY), error));
}

/* -d(Re omega)/dk along one axis */
DG_INLINE vec dg_group_speed(const dg_family *family, const dg_eigenvalue *root, const dg_frequency *found, int axis)
{
    const vec if_settled = dg_select(dg_is_zero(found->omega), dg_splat(0), dg_splat(NAN)); /* mu = 0 has no phase */
    return dg_select(dg_is_settled(family, root->value), if_settled, -dg_times(root->slope[axis], found->gain).im);
}

DG_ROUTINE void dg_write_group_speed(dg_batch *batch, int mode, const dg_eigenvalue *root, const dg_frequency *found)
{
    const dg_family *const family = batch->family;
    const int axes = dg_axes(family);
    const bits is_settled = dg_is_settled(family, root->value);
    const vec offset = dg_size(dg_offset(family, root->value));
    for (int a = 0; a < axes; a++) {
        const vec slope = dg_size(root->slope[a]);
        const vec error = (root->slope_noise + slope * root->noise / dg_size_for_omega(family, root->value)) * dg_size(found->gain);
        batch->doubts |= ~dg_at_most(root->slope_noise, batch->task->accuracy * (slope + offset / batch->length)) & ~is_settled;
        dg_write_speed(batch, axes * family->count, axes * mode + a, dg_group_speed(family, root, found, a), error, is_settled);
    }
}

/* At k = 0 it is the group speed, unless Re omega does not fall as fast as k. */
DG_ROUTINE void dg_write_phase_speed(const dg_batch *batch, int mode, const dg_eigenvalue *root, const dg_frequency *found)
{
    const dg_family *const family = batch->family;
    const vec k = dg_axes(family) == 1 ? batch->k[0] : batch->length;
    const vec speed = -found->omega.re / k, group_speed = dg_group_speed(family, root, found, 0);
    const vec error = found->error / batch->length;
    const bits is_unbounded = dg_less(1.5 * dg_abs(group_speed) + DG_BLURRED_SPEED * dg_grid_speed(family) + error, dg_abs(speed));
    const vec at_rest = dg_select(is_unbounded, speed * dg_splat(INFINITY), group_speed);
    dg_write_speed(batch, family->count, mode, dg_select(batch->is_at_rest, at_rest, speed), error, dg_is_settled(family, root->value));
}

/* Past a point where exact modes meet, a branch may have changed partners. Take those that are clearly the nearest. */
DG_ROUTINE void dg_change_partners(const cvec *aims, dg_mode *partners, dg_mode *exact, int count)
{
    bits is_clear = ~dg_none();
    memcpy(partners, exact, sizeof *exact * (size_t)count);
    dg_pair(aims, count, partners, count);
    for (int m = 0; m < count; m++) {
        const vec miss = dg_modulus(dg_minus(aims[m], partners[m].offset));
        for (int n = 0; n < count; n++)
            if (n != m) is_clear &= dg_less(4 * miss, dg_modulus(dg_minus(partners[m].offset, partners[n].offset)));
    }
    for (int m = 0; m < count; m++) dg_swap_modes(is_clear, exact + m, partners + m);
}

/* |omega - exact| / |exact| of each physical mode. It spoils the order. */
DG_ROUTINE void dg_write_dispersion_errors(dg_batch *batch)
{
    const dg_family *const family = batch->family, *const exact = family->exact;
    const dg_order *const order = batch->order;
    const int count = exact->count;
    const vec unit = dg_splat(exact->nature.unit);
    dg_eigenvalue root;
    memset(&root, 0, sizeof root);
    dg_find_exact(exact, batch->k, order);
    for (int n = 0; n < count; n++) {
        dg_root_of(family, order->modes[n].index, 0, &root);
        dg_demand(batch, family, &root, dg_size_for_omega(family, root.value));
        const dg_frequency found = dg_frequency_of(family, batch->is_stepped, &root);
        order->aims[n] = dg_scaled(dg_complex(-found.omega.im, found.omega.re), 1 / unit);
        order->keys[n] = found.error;
    }
    dg_change_partners(order->aims, order->modes, order->exact, count);
    for (int n = 0; n < count; n++) {
        dg_root_of(exact, order->exact[n].index, 0, &root);
        dg_demand(batch, exact, &root, dg_size_for_omega(exact, root.value));
        const vec zero = dg_splat(0), size = dg_modulus(order->exact[n].offset);
        const vec miss = dg_modulus(dg_minus(order->aims[n], order->exact[n].offset));
        const vec error = dg_select(dg_equal(miss, zero), zero, miss / size), noise = (order->keys[n] + root.noise) / (unit * size);
        const bits is_blurred = dg_less(error, dg_smaller(dg_splat(DG_FAR_OFF), DG_ERROR_DIGITS * noise + 1 / DG_ERROR_DIGITS));
        batch->doubts |= is_blurred & dg_less(zero, size);
        dg_write(batch, count, n, error, noise * (1 + error));
    }
}

DG_ROUTINE void dg_write_results(dg_batch *batch)
{
    const dg_family *const family = batch->family;
    const int quantity = batch->task->quantity, is_speed = quantity == DG_PHASE_SPEED || quantity == DG_GROUP_SPEED;
    const vec largest = dg_largest_root(family);
    dg_eigenvalue root;
    memset(&root, 0, sizeof root);
    if (quantity == DG_DISPERSION_ERROR) dg_write_dispersion_errors(batch);
    for (int mode = 0; mode < family->count && quantity != DG_DISPERSION_ERROR; mode++) {
        dg_root_of(family, batch->order->modes[mode].index, is_speed ? dg_axes(family) : 0, &root);
        batch->doubts |= ~dg_is_finite(root.value);
        if (quantity == DG_OFFSETS) dg_write_complex(batch, mode, dg_offset(family, root.value), root.noise);
        if (quantity == DG_MU) dg_write_mu(batch, mode, &root, largest);
        if (quantity == DG_OFFSETS || quantity == DG_MU) continue;
        const dg_frequency found = dg_frequency_of(family, batch->is_stepped, &root);
        dg_demand(batch, family, &root, dg_size_for_omega(family, root.value));
        if (quantity == DG_OMEGA) dg_write_complex(batch, mode, dg_scaled(found.omega, dg_splat(family->scheme->sign)), found.error);
        if (quantity == DG_DAMPING) dg_write_damping(batch, mode, &root, &found);
        if (quantity == DG_PHASE_SPEED) dg_write_phase_speed(batch, mode, &root, &found);
        if (quantity == DG_GROUP_SPEED) dg_write_group_speed(batch, mode, &root, &found);
    }
    dg_write_doubts(batch);
}
