/* ---- A family: the roots of one view at one setting, for any wave, in no order ---- */

#define DG_SENSITIVE 1e-12  /* of the roots: with more noise at an ordinary wave, they need their bounds everywhere */
#define DG_MOST_NOISE 1e-4  /* of the roots: following can work with no more */
#define DG_CROWDED 0x1p32   /* times that noise: nearer roots may be sensitive enough to miss 11 digits */
#define DG_SLOW 0x1p-7      /* of the roots: 11 digits of those are 9 of an offset of this size */

/* What an ordinary wave shows. */
typedef struct {
    double unit;   /* the size of the roots, of which rounding takes a share even where they are small */
    double spread; /* the largest offset, which is mu - 1 or lambda */
    double noise;  /* the largest error of a root, as a share of the unit */
    double crowds; /* how many pairs of roots lie close together */
    int standing, vanishing; /* how many roots have the offset 0, and how many have mu = 0 */
} dg_nature;

typedef struct dg_family {
    const dg_scheme *scheme;
    struct dg_family *exact; /* or NULL */
    int is_exact, in_mu, ages, count; /* `ages` is that of a multistep method that acts on each rate, and else 0 */
    double *setting;
    dg_nature nature;
    dg_pencil pencil;
    dg_solver stepper;
    dg_eigenvalue *roots, *careful, *rates;
    vec *distances, *shelves; /* a shelf is 1 for a root that stands still, -1 for one that vanishes, and else 0 */
} dg_family;

DG_INLINE int dg_integrator_start(const dg_scheme *scheme)
{
    return scheme->system->axes + 1 + scheme->system->factors + (scheme->pde ? scheme->pde->factors : 0);
}

DG_INLINE int dg_setting_length(const dg_scheme *scheme) { return dg_integrator_start(scheme) + scheme->levels * scheme->powers; }
DG_INLINE int dg_axes(const dg_family *family) { return family->scheme->system->axes; }
DG_INLINE double dg_dt(const dg_family *family) { return family->setting[dg_axes(family)]; }
DG_INLINE cvec dg_offset(const dg_family *family, cvec root) { return dg_minus(root, dg_real(family->in_mu)); }

DG_ROUTINE void dg_start_family(dg_pool *pool, const dg_scheme *scheme, int view, dg_family *family)
{
    const dg_system *const system = view == DG_EXACT ? scheme->pde : scheme->system;
    family->scheme = scheme;
    family->is_exact = view == DG_EXACT;
    family->in_mu = view == DG_FULL;
    family->ages = view == DG_FULL && scheme->levels ? scheme->levels - 1 : 0;
    family->count = view == DG_FULL ? scheme->modes : view == DG_SPACE ? system->state : scheme->physical;
    const size_t room = (size_t)(system->state * (family->ages + 1) + family->count);
    family->setting = (double *)dg_allocate(pool, (size_t)dg_setting_length(scheme), sizeof(double));
    family->pencil = dg_new_pencil(pool, system);
    family->stepper = dg_new_solver(pool, family->ages);
    family->roots = (dg_eigenvalue *)dg_allocate(pool, room, sizeof(dg_eigenvalue));
    family->careful = (dg_eigenvalue *)dg_allocate(pool, room, sizeof(dg_eigenvalue));
    family->rates = (dg_eigenvalue *)dg_allocate(pool, room, sizeof(dg_eigenvalue));
    family->distances = (vec *)dg_allocate(pool, room, sizeof(vec));
    family->shelves = (vec *)dg_allocate(pool, room, sizeof(vec));
}

/* T_level(z), its derivative, and the sum of the sizes of its terms */
typedef struct { cvec value, slope; vec size; } dg_polynomial;

DG_ROUTINE dg_polynomial dg_level(const dg_family *family, int level, cvec z)
{
    const dg_scheme *const scheme = family->scheme;
    const double *const coefficients = family->setting + dg_integrator_start(scheme) + level * scheme->powers;
    dg_polynomial t = {dg_real(0), dg_real(0), dg_splat(0)};
    for (int n = scheme->powers - 1; n >= 0; n--) {
        t.slope = dg_plus_product(t.value, t.slope, z);
        t.value = dg_plus_product(dg_real(coefficients[n]), t.value, z);
        t.size = fabs(coefficients[n]) + t.size * dg_size(z);
    }
    return t;
}

/* The mu that a multistep method gives one rate: the eigenvalues of a companion matrix. */
DG_ROUTINE void dg_step_roots(const dg_family *family, const dg_eigenvalue *rate, int detail, dg_eigenvalue *found)
{
    const int ages = family->ages, slopes = detail == DG_SLOPES ? dg_axes(family) : 0;
    const dg_layers *const companion = &family->stepper.given;
    const vec dt = dg_splat(dg_dt(family));
    const cvec z = dg_scaled(rate->value, dt);
    const dg_polynomial newest = dg_level(family, ages, z);
    const cvec scale = dg_over(dg_real(-1), newest.value);
    vec gain = dg_splat(0);
    dg_clear(companion->values);
    dg_clear(companion->errors);
    for (int a = 0; a < slopes; a++) dg_clear(companion->slopes[a]);
    for (int age = 0; age < ages; age++) {
        const dg_polynomial older = dg_level(family, ages - 1 - age, z);
        const cvec entry = dg_times(older.value, scale);
        const cvec change = dg_scaled(dg_times(dg_plus_product(older.slope, entry, newest.slope), scale), dt); /* with the rate */
        const vec rounding = DG_ROUNDING * (older.size + dg_size(entry) * newest.size) * dg_size(scale);
        DG_AT(companion->values, 0, age) = entry;
        DG_AT(companion->errors, 0, age).re = rounding + dg_size(change) * rate->noise;
        for (int a = 0; a < slopes; a++) DG_AT(companion->slopes[a], 0, age) = dg_times(change, rate->slope[a]);
        if (age) DG_AT(companion->values, age, age - 1) = dg_real(1);
        gain += dg_size(change);
    }
    dg_eigenvalues(&family->stepper, ages, detail, dg_axes(family), found);
    for (int age = 0; age < ages; age++) found[age].slope_noise += gain * rate->slope_noise;
}

DG_ROUTINE void dg_take_root(bits mask, dg_eigenvalue *to, const dg_eigenvalue *from)
{
    to->value = dg_either(mask, from->value, to->value);
    to->noise = dg_select(mask, from->noise, to->noise);
    to->slope_noise = dg_select(mask, from->slope_noise, to->slope_noise);
    for (int a = 0; a < DG_MOST_AXES; a++) to->slope[a] = dg_either(mask, from->slope[a], to->slope[a]);
}

/* Without the spare eigenvalues of the matrix, which are 0, or with the zeros that it leaves out. */
DG_ROUTINE void dg_family_roots(const dg_family *family, const vec *k, int detail, dg_eigenvalue *found)
{
    int count = family->pencil.system->state;
    dg_pencil_roots(&family->pencil, k, detail, family->ages ? family->rates : found);
    if (family->ages) {
        for (int n = 0; n < count; n++) dg_step_roots(family, family->rates + n, detail, found + n * family->ages);
        count *= family->ages;
    }
    for (; count < family->count; count++) memset(found + count, 0, sizeof *found);
    for (; count > family->count; count--) {
        dg_eigenvalue *const last = found + count - 1;
        for (dg_eigenvalue *root = found; root < last; root++) {
            const bits is_smaller = dg_less(dg_size(root->value), dg_size(last->value));
            const dg_eigenvalue smaller = *root;
            dg_take_root(is_smaller, root, last);
            dg_take_root(is_smaller, last, &smaller);
        }
    }
}

/* The modes that an ordinary wave has at some value get it exactly, if they are within their noise of it. */
DG_ROUTINE void dg_settle_at(const dg_family *family, double value, int how_many, double shelf)
{
    dg_eigenvalue *const roots = family->roots;
    vec *const distances = family->distances;
    for (int m = 0; m < family->count; m++) distances[m] = dg_size(dg_minus(roots[m].value, dg_real(value)));
    for (int m = 0; m < family->count; m++) {
        vec nearer = dg_splat(0);
        for (int n = 0; n < m; n++) nearer += dg_count(dg_at_most(distances[n], distances[m]));
        for (int n = m + 1; n < family->count; n++) nearer += dg_count(dg_less(distances[n], distances[m]));
        const bits is_among = dg_less(nearer, dg_splat(how_many));
        family->shelves[m] = dg_select(is_among, dg_splat(shelf), family->shelves[m]);
        roots[m].value = dg_either(is_among & dg_at_most(distances[m], 2 * roots[m].noise), dg_real(value), roots[m].value);
    }
}

DG_INLINE void dg_settle(const dg_family *family)
{
    for (int n = 0; n < family->count; n++) family->shelves[n] = dg_splat(0);
    if (family->nature.standing) dg_settle_at(family, family->in_mu, family->nature.standing, 1);
    if (family->nature.vanishing) dg_settle_at(family, 0, family->nature.vanishing, -1);
}

/* Whether a root has its value by `dg_settle`. */
DG_INLINE bits dg_is_settled(const dg_family *family, cvec root)
{
    const bits stands = family->nature.standing ? dg_is_zero(dg_offset(family, root)) : dg_none();
    return family->nature.vanishing ? stands | dg_is_zero(root) : stands;
}

DG_ROUTINE vec dg_largest_root(const dg_family *family)
{
    vec square = dg_splat(0);
    for (int n = 0; n < family->count; n++) {
        const cvec share = dg_scaled(family->roots[n].value, dg_splat(1 / family->nature.unit));
        square = dg_larger(square, dg_dot(share, share));
    }
    return family->nature.unit * dg_sqrt(dg_larger(square, dg_splat(1)));
}

DG_INLINE vec dg_cluster_width(const dg_family *family) { return dg_splat(DG_CROWDED * family->nature.noise * family->nature.spread); }

DG_ROUTINE vec dg_crowds(const dg_family *family)
{
    const vec near = dg_cluster_width(family);
    vec pairs = dg_splat(0);
    for (int m = 0; m < family->count; m++)
        for (int n = 0; n < m; n++) pairs += dg_count(dg_at_most(dg_size(dg_minus(family->roots[m].value, family->roots[n].value)), near));
    return pairs;
}

/* In some lanes, let each root that has a close neighbour be off by the width of a cluster. */
DG_ROUTINE void dg_distrust_clusters(const dg_family *family, bits wanted)
{
    const vec width = dg_cluster_width(family);
    dg_eigenvalue *const roots = family->roots;
    for (int m = 0; m < family->count; m++) {
        bits is_close = dg_none();
        for (int n = 0; n < family->count; n++)
            if (n != m) is_close |= dg_at_most(dg_size(dg_minus(roots[m].value, roots[n].value)), width);
        roots[m].noise = dg_select(wanted & is_close, dg_larger(roots[m].noise, width), roots[m].noise);
    }
}

/* Fill `roots`, and give them the noise of an ordinary wave. */
DG_ROUTINE void dg_find_roughly(const dg_family *family, const vec *k)
{
    dg_family_roots(family, k, DG_VALUES, family->roots);
    const vec noise = family->nature.noise * dg_largest_root(family);
    for (int n = 0; n < family->count; n++) family->roots[n].noise = noise;
}

/* Fill `roots`, each with its own bound. */
DG_ROUTINE void dg_find_carefully(const dg_family *family, const vec *k, int detail)
{
    dg_family_roots(family, k, detail, family->roots);
    dg_settle(family);
}

/* Give some lanes of `roots` their own bounds. */
DG_ROUTINE void dg_find_again(const dg_family *family, const vec *k, bits wanted)
{
    if (!dg_any(wanted)) return;
    dg_family_roots(family, k, DG_ERRORS, family->careful);
    for (int n = 0; n < family->count; n++) dg_take_root(wanted, family->roots + n, family->careful + n);
}

/* Whether a root that moves is so near 0 or 1 that its frequency may have lost digits. */
DG_ROUTINE bits dg_has_slow_root(const dg_family *family)
{
    const vec near = DG_SLOW * dg_largest_root(family);
    vec slow = dg_splat(0);
    for (const dg_eigenvalue *root = family->roots; root < family->roots + family->count; root++)
        slow += dg_count(dg_less(dg_smaller(dg_size(root->value), dg_size(dg_offset(family, root->value))), near));
    return dg_less(dg_splat(family->nature.standing + family->nature.vanishing), slow);
}

/* Bounds cost more than roots, so a lane gets them only if its roots are more crowded than those of an ordinary wave. */
DG_ROUTINE void dg_find_quickly(const dg_family *family, const vec *k, int for_frequencies)
{
    if (family->nature.noise > DG_SENSITIVE) {
        dg_find_carefully(family, k, DG_ERRORS);
        return;
    }
    dg_find_roughly(family, k);
    bits wanted = dg_less(dg_splat(family->nature.crowds), dg_crowds(family));
    if (for_frequencies) wanted |= dg_has_slow_root(family);
    dg_find_again(family, k, wanted);
    dg_settle(family);
}

DG_ROUTINE void dg_learn_nature(dg_family *family)
{
    static const double any_angles[DG_MOST_AXES] = {0.9317, 0.5741, -0.3373}; /* at which nothing special happens */
    dg_nature *const nature = &family->nature;
    double noise = 0;
    vec k[DG_MOST_AXES];
    for (int a = 0; a < dg_axes(family); a++) k[a] = dg_splat(any_angles[a] / family->setting[a]);
    dg_family_roots(family, k, DG_ERRORS, family->roots);
    memset(nature, 0, sizeof *nature);
    for (dg_eigenvalue *root = family->roots; root < family->roots + family->count; root++) {
        const double re = DG_LANE(root->value.re, 0), im = DG_LANE(root->value.im, 0), offset = hypot(re - family->in_mu, im);
        noise = fmax(noise, DG_LANE(root->noise, 0));
        nature->spread = fmax(nature->spread, offset);
    }
    nature->unit = family->in_mu || nature->spread == 0 ? 1 : nature->spread;
    const vec largest = dg_largest_root(family);
    for (dg_eigenvalue *root = family->roots; root < family->roots + family->count; root++) {
        /* The bound of a defective root is far too large, or infinite. */
        const double reach = fmin(DG_LANE(root->noise, 0), DG_MOST_NOISE * nature->unit);
        const double re = DG_LANE(root->value.re, 0), im = DG_LANE(root->value.im, 0);
        nature->standing += hypot(re - family->in_mu, im) <= reach;
        nature->vanishing += family->in_mu && hypot(re, im) <= reach;
    }
    nature->noise = fmin(fmax(noise / DG_LANE(largest, 0), DG_ROUNDING), DG_MOST_NOISE);
    const vec crowds = dg_crowds(family);
    nature->crowds = DG_LANE(crowds, 0);
}

/* Gives 1 if the roots are others than before. Rates depend on dt only through their factors. */
DG_ROUTINE int dg_adopt(dg_family *family, const double *setting)
{
    const dg_scheme *const scheme = family->scheme;
    const int axes = dg_axes(family), length = dg_setting_length(scheme);
    if (!family->in_mu) family->setting[axes] = setting[axes];
    if (!memcmp(family->setting, setting, sizeof *setting * (size_t)length)) return 0;
    memcpy(family->setting, setting, sizeof *setting * (size_t)length);
    family->pencil.sizes = family->setting;
    family->pencil.factors = family->setting + axes + 1 + (family->is_exact ? scheme->system->factors : 0);
    dg_learn_nature(family);
    return 1;
}
