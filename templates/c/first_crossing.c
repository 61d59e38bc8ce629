/* The first positive x at which each of many polynomials changes sign. For stability maps. */

#include <math.h>
#include <stddef.h>

static double value(const double *c, int degree, double x, double *slope)
{
    double p = c[degree];
    *slope = 0;
    while (degree--) {
        *slope = *slope * x + p;
        p = p * x + c[degree];
    }
    return p;
}

/* The polynomial is monotonic between the ends. Newton's steps, or else halving on a log scale. */
static double root(const double *c, int degree, double low, double high, int rising)
{
    double x = sqrt(low) * sqrt(high), last = INFINITY;
    for (int round = 0; round < 200; round++) {
        double slope;
        const double p = value(c, degree, x, &slope), step = p / slope;
        if (p == 0 || fabs(step) <= 1e-11 * x || high - low <= 1e-11 * x) break;
        if ((p > 0) == rising) high = x; else low = x;
        const int helps = x - step > low && x - step < high && fabs(step) < 0.5 * last && high < 16 * low;
        last = helps ? fabs(step) : high - low;
        x = helps ? x - step : sqrt(low) * sqrt(high);
    }
    return x;
}

/* Up to `wanted` sign changes between the ends, rising. Those of the derivative separate them. */
static int crossings(const double *c, int degree, double low, double high, int wanted, double *found)
{
    double slopes[degree + 1], turns[degree + 1], unused, last = 0;
    int variations = 0, count = 0, pieces = 0;
    for (int n = 0; n <= degree; n++) {
        variations += c[n] != 0 && last != 0 && (c[n] > 0) != (last > 0);
        last = c[n] != 0 ? c[n] : last;
        if (n) slopes[n - 1] = n * c[n];
    }
    if (!variations) return 0;
    if (variations > 1) pieces = crossings(slopes, degree - 1, low, high, degree, turns);
    turns[pieces++] = high;
    int positive = value(c, degree, low, &unused) > 0;
    for (int n = 0; n < pieces && count < wanted; low = turns[n++]) {
        if ((value(c, degree, turns[n], &unused) > 0) == positive) continue;
        positive = !positive;
        found[count++] = root(c, degree, low, turns[n], positive);
    }
    return count;
}

/* The roots lie within 2^bound, by Fujiwara. A negative step reads the coefficients backwards. */
static int bound(const double *top, int degree, int step)
{
    int most = -1000;
    for (int n = 1; n <= degree; n++) {
        const int power = top[-n * step] != 0 ? (ilogb(top[-n * step]) - ilogb(*top)) / n : most;
        most = power > most ? power : most;
    }
    return most < 1000 ? most + 3 : 1000;
}

/* Each polynomial has `length` coefficients, by rising powers. INFINITY where it keeps its sign. */
void first_crossings(size_t count, int length, const double *coefficients, double *out)
{
    for (size_t n = 0; n < count; n++) {
        const double *c = coefficients + n * (size_t)length;
        int degree = length - 1, finite = 1;
        for (int m = 0; m < length; m++) finite &= isfinite(c[m]) != 0;
        while (degree > 0 && c[degree] == 0) degree--;
        while (degree > 0 && c[0] == 0) c++, degree--;
        out[n] = finite ? INFINITY : NAN;
        if (finite && degree > 0)
            crossings(c, degree, ldexp(1, -bound(c, degree, -1)), ldexp(1, bound(c + degree, degree, 1)), 1, out + n);
    }
}
