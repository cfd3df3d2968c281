/* The Letcher and Cowan workloads as float32 loops over larvae that gcc vectorises, on one core.
 *
 *     gcc -O3 -march=native -mprefer-vector-width=512 -ffast-math -fopenmp-simd \
 *         peer_vector.c -o peer_vector -lm             (the width is for x86 alone)
 *     ./peer_vector letcher|cowan REPLICATES
 *
 * Prints each point's mean survival, in the order of peers.py. The equations, short cuts and daily
 * outputs are those of peer_numba.py. As in jaxlarva, the points of a replicate share their draws.
 */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A call or an inner loop would keep the loop over larvae from being vectorised. */
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 20")

enum { LANES = 16, SLOTS = 8192, NODES_PER_MM = 128, NODES = 128 * NODES_PER_MM, MOST_STEPS = 64 };
static const float PI = 3.14159265f, DAY_S = 86400, LIGHT_SHARE = 13.f / 24;

typedef float Column[SLOTS] __attribute__((aligned(64)));
typedef struct {
    float alive, summed_mm, eaten;
    union { float starved, eaten_mm; }; /* Letcher's, Cowan's */
} Day;

/* A larva lives until the hazard has used up its Exp(1) budget. */
static Column budget, length_mm, hatching_budget;
static const float DEAD = -1, WHOLE_BUDGET = 100; /* more than is ever drawn */
Day *daily; /* Of every run. Not static, so that the compiler cannot drop what is never printed. */

INLINE float square(float x) { return x * x; }

INLINE float polynomial(const float *highest_first, int terms, float x) {
    float sum = highest_first[0];
    UNROLLED for (int term = 1; term < terms; term++) sum = sum * x + highest_first[term];
    return sum;
}

/* Good to 1e-5, for x below 88. A call to the library's expf spills every vector register. */
INLINE float exponential(float x) {
    static const float TAYLOR[] = {1.f / 120, 1.f / 24, 1.f / 6, 1.f / 2, 1, 1}, LN_2 = 0.69314718f;
    float doublings = fmaxf(x / LN_2, -126), whole = rintf(doublings);
    union { int32_t bits; float value; } power_of_two = {((int32_t)whole + 127) << 23};
    return power_of_two.value * polynomial(TAYLOR, 6, (doublings - whole) * LN_2);
}

/* ---- Random numbers ---- */

typedef struct { float first, second; } Uniforms;
enum { HATCHING = 1000, HATCHING_TRAITS }; /* occasions for a draw, besides the days */

INLINE float open_unit(uint32_t bits) { return (int32_t)(bits >> 8 | 1) * 0x1p-24f; }

/* Threefry-2x32-20 (Salmon et al. 2011), keyed by the replicate. */
INLINE Uniforms uniforms(uint32_t replicate, uint32_t larva, uint32_t occasion) {
    static const int ROTATIONS[] = {13, 15, 26, 6, 17, 29, 16, 24};
    const uint32_t seed = 1, key[] = {seed, replicate, seed ^ replicate ^ 0x1BD11BDA};
    uint32_t a = larva + key[0], b = occasion + key[1];
    UNROLLED for (int round = 0; round < 20; round++) {
        int turn = ROTATIONS[round % 8], injection = round / 4 + 1;
        a += b;
        b = (b << turn | b >> (32 - turn)) ^ a;
        if (round % 4 == 3) {
            a += key[injection % 3];
            b += key[(injection + 1) % 3] + injection;
        }
    }
    return (Uniforms){open_unit(a), open_unit(b)};
}

/* By the single-precision inverse error function of Giles (2012). */
INLINE float normal_quantile(float p) {
    static const float CENTRE[] = {2.81022636e-8f,  3.43273939e-7f, -3.5233877e-6f,
                                   -4.39150654e-6f, 2.1858087e-4f,  -1.25372503e-3f,
                                   -4.17768164e-3f, 0.246640727f,   1.50140941f};
    static const float TAIL[] = {-2.00214257e-4f, 1.00950558e-4f, 1.34934322e-3f,
                                 -3.67342844e-3f, 5.73950773e-3f, -7.6224613e-3f,
                                 9.43887047e-3f,  1.00167406f,    2.83297682f};
    float w = -logf(4 * p * (1 - p));
    float slope = w < 5 ? polynomial(CENTRE, 9, w - 2.5f) : polynomial(TAIL, 9, sqrtf(w) - 3);
    return sqrtf(2) * slope * (2 * p - 1);
}

/* Drawn by inversion, since rejection neither vectorises nor lets points share a draw. */
typedef struct { float mean, sd, lowest_p, highest_p; } Truncated;

static Truncated truncated(float mean, float sd, float low, float high) {
    float scale = sd * sqrtf(2);
    return (Truncated){mean, sd, erfcf((mean - low) / scale) / 2, erfcf((mean - high) / scale) / 2};
}

INLINE float quantile(Truncated law, float p) {
    return law.mean + law.sd * normal_quantile(law.lowest_p + p * (law.highest_p - law.lowest_p));
}

/* ---- What the workloads share ---- */

/* The nearest node, at most 0.004 mm away: one look-up costs half as much as interpolating. */
INLINE float at_length(const float *table, float mm) {
    return table[(int)fminf(mm * NODES_PER_MM + 0.5f, NODES - 1)];
}

/* Fills the last vector with the dead, so that no larva is left to a scalar loop. */
static int padded(int slots) {
    while (slots % LANES) budget[slots++] = DEAD;
    return slots;
}

/* Moves the living to the front of `budget` and of `columns`, and returns the slots in use. */
INLINE int packed(int slots, float *const *columns, int column_count) {
    int kept = 0;
    for (int i = 0; i < slots; i++) {
        float left = budget[i];
        budget[kept] = left;
        UNROLLED for (int c = 0; c < column_count; c++) columns[c][kept] = columns[c][i];
        kept += left >= 0; /* a branch here would be mispredicted */
    }
    return padded(kept);
}

/* ---- Letcher et al. (1996) ---- */

enum { LETCHER_LARVAE = 7500, LETCHER_DAYS = 60, FIRST_FEEDING_DAY = 3, PREY_KINDS = 4 };
static const float HATCHING_UG = 25, UG_AT_1_MM = 0.1674f, MASS_EXPONENT = 3.837f;
static const float STARVED_SHARE_OF_PEAK = 0.75f, DIGESTION_SHARE = 0.3f;
static const float PATCH_SHARE = 0.14f, PATCH_RICHNESS = 3, MOVES_PER_DAY = 0.1f;
static const float LETCHER_PACKS_BELOW = 0.9f; /* share alive: a day costs far more than packing */
static const struct { float mm, ug, per_ml, best_success, half_success_ug2; } PREY[] = {
    {0.20f, 0.182f, 0.2f, 0.95f, 10},
    {0.25f, 0.282f, 0.075f, 0.90f, 750},
    {0.50f, 1.410f, 0.005f, 0.70f, 5e7f},
    {0.83f, 4.988f, 0.0005f, 0.90f, 5e8f},
};

/* `identity` keeps a larva's draws its own when packing moves it. */
static Column identity, log_length, mass_ug, peak_ug, richness, meal_luck, hatching_richness;

static void letcher_hazard(double predator_mm, float *per_day) {
    for (int node = 0; node < NODES; node++) {
        double mm = fmax(node, 1) / NODES_PER_MM, larva_mm_per_s = 0.776 * pow(mm, 1.07);
        double fish_mm_per_s = 3 * predator_mm, reach_mm = 0.8 * fish_mm_per_s + 2 * mm / (PI * PI);
        double closing_mm_per_s = fish_mm_per_s + pow(larva_mm_per_s, 2) / (3 * fish_mm_per_s);
        double fish_per_mm3 = 1e-12, lit_s = DAY_S * LIGHT_SHARE;
        double met = PI * reach_mm * reach_mm * closing_mm_per_s * lit_s * fish_per_mm3;
        double kills = 0.5 * fmax(1 - pow((predator_mm / mm + 3.37) / 44.76, -2.28) / 100, 0);
        double ways = 0, term = 1;
        for (int escapes = 0; escapes < 5; escapes++) {
            ways += term;
            term *= met * (1 - kills) / (escapes + 2);
        }
        per_day[node] = -log1p(-exp(-met) * met * kills * ways);
    }
}

/* For prey 1 mm long, averaged over day and night. */
INLINE float searched_ml_per_s(float log_mm) {
    float half_angle = 0.0167f * PI / 360 * exponential(9.14f + log_mm * (0.229f * log_mm - 2.4f));
    float tangent = half_angle * (1 + square(half_angle) / 3);
    return 0.776f * PI / 8000 * LIGHT_SHARE * exponential(1.07f * log_mm) / square(tangent);
}

typedef struct { float caught_per_s, handling_share, profit_ug_per_s; } Prospect;

INLINE Prospect prospect(int kind, float ml_per_s, float ug, float mm) {
    float met_per_s = ml_per_s * square(PREY[kind].mm) * PREY[kind].per_ml;
    float success = PREY[kind].best_success * ug * ug / (PREY[kind].half_success_ug2 + ug * ug);
    float log_handling_s = 0.264f * exponential(16.15287f * PREY[kind].mm * (1 / mm));
    float handling_s = exponential(fminf(log_handling_s, 30));
    return (Prospect){met_per_s * success, met_per_s * handling_s,
                      PREY[kind].ug * success / handling_s};
}

/* One or zero, by arithmetic: gcc 12 does not vectorise these comparisons. */
INLINE float in_diet(const Prospect *all, int kind) {
    float profit = all[kind].profit_ug_per_s, forgone = 0;
    UNROLLED for (int other = 0; other < PREY_KINDS; other++)
        if (other != kind)
            forgone += all[other].handling_share * fmaxf(all[other].profit_ug_per_s - profit, 0);
    return 0.5f + copysignf(0.5f, profit - forgone);
}

INLINE float caught_ug(float ml_per_s, float ug, float mm, float normal) {
    Prospect all[PREY_KINDS];
    UNROLLED for (int kind = 0; kind < PREY_KINDS; kind++)
        all[kind] = prospect(kind, ml_per_s, ug, mm);
    float mean_ug = 0, variance_ug2 = 0, time_per_search_time = 1;
    UNROLLED for (int kind = 0; kind < PREY_KINDS; kind++) {
        float chosen = in_diet(all, kind), caught = chosen * all[kind].caught_per_s;
        mean_ug += caught * DAY_S * PREY[kind].ug;
        variance_ug2 += caught * DAY_S * square(PREY[kind].ug);
        time_per_search_time += chosen * all[kind].handling_share;
    }
    return (mean_ug + sqrtf(variance_ug2) * normal) / time_per_search_time;
}

INLINE float next_mass_ug(float ug, float mm, float caught) {
    float eaten = fminf(fmaxf(caught, 0), 2.8275f * exponential(0.8496f * logf(ug)));
    float efficiency = 0.8f - 0.2f * exponential(0.02f - 0.002f * ug);
    float upkeep = (1 + 1.5f * LIGHT_SHARE) * 4500 * ug / (45000 + ug);
    float ration = upkeep / (1 - DIGESTION_SHARE * efficiency);
    float unfed_loss = ug * (1 - exponential(logf(STARVED_SHARE_OF_PEAK) / 0.801f * (1 / mm)));
    float fed_share = fminf(eaten / ration, 1);
    /* The costs of the hungry and of the fed meet at the ration, so no branch is needed. */
    float cost = unfed_loss + ration * (1 - exponential(logf(unfed_loss / ration) * fed_share));
    return ug + efficiency * (eaten - DIGESTION_SHARE * fmaxf(eaten - ration, 0)) - cost;
}

INLINE float log_length_at(float ug) { return logf(ug / UG_AT_1_MM) / MASS_EXPONENT; }
INLINE float richness_at(float uniform) { return uniform < PATCH_SHARE ? PATCH_RICHNESS : 1; }

/* One draw tells whether a larva moves and where to. The other is kept for its meal. */
static void move(int slots, int replicate, int day) {
    for (int i = 0; i < slots; i++) {
        Uniforms draw = uniforms(replicate, (int)identity[i], day);
        float moved_to = richness_at(draw.first / MOVES_PER_DAY);
        richness[i] = draw.first < MOVES_PER_DAY ? moved_to : richness[i];
        meal_luck[i] = normal_quantile(draw.second);
    }
}

static void feed(int slots, float prey_level) {
    float level_outside_patches = prey_level / (1 + PATCH_SHARE * (PATCH_RICHNESS - 1));
    for (int i = 0; i < slots; i++) {
        float ug = mass_ug[i], mm = length_mm[i];
        float ml_per_s = searched_ml_per_s(log_length[i]) * richness[i] * level_outside_patches;
        float next = next_mass_ug(ug, mm, caught_ug(ml_per_s, ug, mm, meal_luck[i]));
        mass_ug[i] = fmaxf(next, peak_ug[i] / 2); /* the starved stay finite until packed away */
        peak_ug[i] = fmaxf(next, peak_ug[i]);
        log_length[i] = log_length_at(peak_ug[i]);
        length_mm[i] = exponential(log_length[i]);
    }
}

static Day letcher_deaths(int slots, const float *hazard) {
    int before = 0, alive = 0, starved = 0;
    float summed_mm = 0;
#pragma omp simd reduction(+ : before, alive, starved, summed_mm)
    for (int i = 0; i < slots; i++) {
        bool lived = budget[i] >= 0, starves = mass_ug[i] <= STARVED_SHARE_OF_PEAK * peak_ug[i];
        float left = budget[i] - at_length(hazard, length_mm[i]) - starves * WHOLE_BUDGET;
        budget[i] = left;
        before += lived;
        starved += lived & starves;
        alive += left >= 0;
        summed_mm += left >= 0 ? length_mm[i] : 0;
    }
    return (Day){alive, summed_mm, before - alive - starved, .starved = starved};
}

static void letcher_hatch(int replicate) {
    for (int i = 0; i < SLOTS; i++) {
        Uniforms draw = uniforms(replicate, i, HATCHING);
        hatching_budget[i] = -logf(draw.first);
        hatching_richness[i] = richness_at(draw.second);
    }
}

static void letcher_run(int replicate, const float *hazard, float prey_level, Day *days) {
    float *const columns[] = {identity, length_mm, log_length, mass_ug, peak_ug, richness};
    for (int i = 0; i < SLOTS; i++) {
        identity[i] = i;
        budget[i] = hatching_budget[i];
        richness[i] = hatching_richness[i];
        mass_ug[i] = peak_ug[i] = HATCHING_UG;
        log_length[i] = log_length_at(HATCHING_UG);
        length_mm[i] = exponential(log_length[i]);
    }
    for (int day = 0, slots = padded(LETCHER_LARVAE); day < LETCHER_DAYS; day++) {
        move(slots, replicate, day);
        if (day >= FIRST_FEEDING_DAY) feed(slots, prey_level);
        days[day] = letcher_deaths(slots, hazard);
        if (days[day].alive < LETCHER_PACKS_BELOW * slots) slots = packed(slots, columns, 6);
    }
}

/* ---- Cowan et al. (1996), with the large medusa ---- */

enum { COWAN_LARVAE = 5000, COWAN_DAYS = 20, MEDUSA_CLASSES = 32, SAFE_FROM_MM = 13 };
static const float COWAN_PACKS_BELOW = 0.4f; /* share alive: packing costs more than a day */
static Column mm_per_day, hatching_mm, growth_rank;

static double medusa_cleared_m3_per_day(double bell_mm, double larva_mm) {
    double medusa_mm_per_day = DAY_S * (1.2 + 0.04 * bell_mm);
    double larva_mm_per_day = DAY_S * LIGHT_SHARE * 1.5 * larva_mm;
    double fast = fmax(medusa_mm_per_day, larva_mm_per_day);
    double slow = fmin(medusa_mm_per_day, larva_mm_per_day);
    double reach_mm = bell_mm / 2 + 2 * larva_mm / (PI * PI);
    return PI * reach_mm * reach_mm * (fast + slow * slow / (3 * fast)) * 1e-9;
}

static void cowan_hazard(double medusae_per_m3, float *per_day) {
    static const float KILLS_BY_MM[] = {0.0008f, -0.02f, 0.082f, 0.505f};
    Truncated bells_mm = truncated(75, 10, 60, 90);
    for (int class = 0; class < MEDUSA_CLASSES; class++) {
        double bell_mm = quantile(bells_mm, (class + 0.5f) / MEDUSA_CLASSES);
        for (int node = 0; node < SAFE_FROM_MM * NODES_PER_MM; node++) {
            double mm = (double)node / NODES_PER_MM;
            double met = medusa_cleared_m3_per_day(bell_mm, mm) * medusae_per_m3 / MEDUSA_CLASSES;
            per_day[node] += met * fmax(polynomial(KILLS_BY_MM, 4, mm), 0);
        }
    }
}

static Day cowan_day(int slots, const float *hazard) {
    int alive = 0, eaten = 0;
    float summed_mm = 0, eaten_mm = 0;
#pragma omp simd reduction(+ : alive, eaten, summed_mm, eaten_mm)
    for (int i = 0; i < slots; i++) {
        float mm = length_mm[i] += mm_per_day[i], left = budget[i] - at_length(hazard, mm);
        bool lives = left >= 0, dies = (budget[i] >= 0) & !lives;
        budget[i] = left;
        alive += lives;
        eaten += dies;
        summed_mm += lives ? mm : 0;
        eaten_mm += dies ? mm : 0;
    }
    return (Day){alive, summed_mm, eaten, .eaten_mm = eaten_mm};
}

static void cowan_hatch(int replicate) {
    Truncated lengths_mm = truncated(2, 0.1f, 1.8f, 2.2f);
    for (int i = 0; i < SLOTS; i++) {
        Uniforms traits = uniforms(replicate, i, HATCHING_TRAITS);
        hatching_budget[i] = -logf(uniforms(replicate, i, HATCHING).first);
        hatching_mm[i] = quantile(lengths_mm, traits.first);
        growth_rank[i] = traits.second;
    }
}

static void cowan_run(int replicate, const float *hazard, float mean_mm_per_day, Day *days) {
    (void)replicate; /* nothing is drawn after hatching */
    float *const columns[] = {length_mm, mm_per_day};
    Truncated growth = truncated(mean_mm_per_day, 0.2f, 0, 1);
    memcpy(budget, hatching_budget, COWAN_LARVAE * sizeof(float));
    int slots = padded(COWAN_LARVAE);
    for (int i = 0; i < slots; i++) {
        length_mm[i] = hatching_mm[i];
        mm_per_day[i] = quantile(growth, growth_rank[i]);
    }
    for (int day = 0; day < COWAN_DAYS; day++) {
        days[day] = cowan_day(slots, hazard);
        if (days[day].alive < COWAN_PACKS_BELOW * slots) slots = packed(slots, columns, 2);
    }
}

/* ---- The sweeps: square grids, with one axis for the predators and one for growth ---- */

typedef struct { double min, max; } Axis;
typedef struct {
    const char *name;
    int larvae, days, steps;
    Axis predators, growth;
    bool predators_first;
    void (*tabulate)(double predators, float *hazard);
    void (*hatch)(int replicate);
    void (*run)(int replicate, const float *hazard, float growth, Day *days);
} Workload;

static const Workload WORKLOADS[] = {
    {"letcher", LETCHER_LARVAE, LETCHER_DAYS, .steps = 16, .predators = {35, 65},
     .growth = {0.4, 0.9}, .predators_first = true, letcher_hazard, letcher_hatch, letcher_run},
    {"cowan", COWAN_LARVAE, COWAN_DAYS, .steps = 64, .predators = {0.05, 0.4},
     .growth = {0.2, 0.8}, .predators_first = false, cowan_hazard, cowan_hatch, cowan_run},
};

static double along(Axis axis, int step, int steps) {
    return axis.min + (axis.max - axis.min) * step / (steps - 1);
}

static Day *days_of(const Workload *work, int replicate, int point) {
    return daily + ((size_t)replicate * work->steps * work->steps + point) * work->days;
}

static void sweep(const Workload *work, int replicates) {
    static float hazards[MOST_STEPS][NODES];
    int steps = work->steps;
    for (int step = 0; step < steps; step++)
        work->tabulate(along(work->predators, step, steps), hazards[step]);
    for (int replicate = 0; replicate < replicates; replicate++) {
        work->hatch(replicate);
        for (int point = 0; point < steps * steps; point++) {
            int predators = work->predators_first ? point / steps : point % steps;
            int growth = work->predators_first ? point % steps : point / steps;
            work->run(replicate, hazards[predators], along(work->growth, growth, steps),
                      days_of(work, replicate, point));
        }
    }
}

static void print_survival(const Workload *work, int replicates) {
    for (int point = 0; point < work->steps * work->steps; point++) {
        double survivors = 0;
        for (int replicate = 0; replicate < replicates; replicate++)
            survivors += days_of(work, replicate, point)[work->days - 1].alive;
        printf("%s%.7g", point ? ", " : "[", survivors / replicates / work->larvae);
    }
    puts("]");
}

int main(int count, char **arguments) {
    const Workload *work = NULL;
    for (size_t each = 0; count == 3 && each < sizeof WORKLOADS / sizeof *WORKLOADS; each++)
        if (!strcmp(arguments[1], WORKLOADS[each].name)) work = &WORKLOADS[each];
    char *rest;
    long replicates = work ? strtol(arguments[2], &rest, 10) : 0;
    if (replicates < 1 || replicates > INT32_MAX || *rest) {
        fputs("usage: peer_vector letcher|cowan REPLICATES\n", stderr);
        return 2;
    }
    daily = calloc(replicates, sizeof(Day) * work->days * work->steps * work->steps);
    if (!daily) {
        perror("the daily outputs");
        return 1;
    }
    sweep(work, replicates);
    print_survival(work, replicates);
}
