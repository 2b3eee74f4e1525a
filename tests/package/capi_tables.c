// Driven by test_languages.py. Segments a table that is made from every fifth row, and saves the model.

#include "check.h"

enum { ROWS = 61, WIDTH = 6 };

static double x[ROWS], y[ROWS];
static int32_t plans[ROWS];
static const char *towns[ROWS], *ids[ROWS];
static const char *const PLANS[] = {"monthly", "yearly", "s\xc3\xa9nior"};

static OdclustColumn columns[WIDTH] = {
    {.name = "id", .values = ids, .kind = ODCLUST_COLUMN_TEXT},
    {.name = "x", .values = x},
    {.name = "y", .values = y},
    {.name = "plan", .values = plans, .kind = ODCLUST_COLUMN_CATEGORY, .levels = PLANS, .n_levels = 3},
    {.name = "town", .values = towns, .kind = ODCLUST_COLUMN_TEXT},
    {.name = "joined", .kind = ODCLUST_COLUMN_DATES},
};
static const OdclustRows table = {columns, ROWS, WIDTH, ODCLUST_TABLE};

static void fill_table(void) {
    static char names[ROWS][8];
    for (int i = 0; i < ROWS; i++) {
        sprintf(names[i], "C%d", i);
        ids[i] = names[i], x[i] = i == 7 ? NAN : values[5 * D * i], y[i] = values[5 * D * i + 1];
        plans[i] = i == 8 ? -1 : i / 20 % 3, towns[i] = i == 9 ? NULL : i < 20 ? "North" : "South";
    }
}

static OdclustSegmentOptions segment_defaults(void) {
    OdclustSegmentOptions options;
    OK(odclust_segment_options_init(&options, sizeof options));
    return options;
}

#define REFUSE_COLUMN(at, field, value, text)                 \
    {                                                         \
        OdclustColumn kept = columns[at];                     \
        columns[at].field = value;                            \
        REFUSED(odclust_segment(&table, K, NULL, &fit), text); \
        columns[at] = kept;                                   \
    }

static void bad_tables(void) {
    OdclustFit *fit;
    const char *const latin[] = {"a", "b", "s\xe9nior"};
    REFUSE_COLUMN(1, name, NULL, "name is a null pointer");
    REFUSE_COLUMN(1, name, "y", "several columns are named 'y'");
    REFUSE_COLUMN(1, values, NULL, "column \"x\" is a null pointer");
    REFUSE_COLUMN(1, kind, 99, "column.kind");
    REFUSE_COLUMN(1, role, 99, "column.role");
    REFUSE_COLUMN(1, weight, -1, "weight of column \"x\"");
    REFUSE_COLUMN(3, n_levels, 2, "has the code 2, but only 2 levels");
    REFUSE_COLUMN(3, levels, latin, "a level of column \"plan\" is not UTF-8");
    REFUSE_COLUMN(5, role, ODCLUST_ROLE_NUMBER, "holds dates");
    REFUSED(odclust_segment(&rows, K, NULL, &fit), "ODCLUST_TABLE");
    REFUSED(odclust_segment(&(OdclustRows){columns, 0, WIDTH, ODCLUST_TABLE}, K, NULL, &fit), "no rows");
    REFUSED(odclust_segment(&(OdclustRows){NULL, ROWS, 0, ODCLUST_TABLE}, K, NULL, &fit), "no columns");
    REFUSED(odclust_cluster(&table, NULL, K, NULL, &fit), "\"id\" does not hold numbers");

    OdclustSegmentOptions options = segment_defaults();
    options.candidates = (size_t[]){2, 0}, options.n_candidates = 2;
    REFUSED(odclust_segment(&table, 0, &options, &fit), "each at least 1");
    options.size = 8;
    REFUSED(odclust_segment(&table, 0, &options, &fit), "odclust_segment_options_init");
}

int main(void) {
    CHECK(fread(values, sizeof values, 1, stdin) == 1);
    fill_table();
    bad_tables();

    OdclustFit *fit, *refit;
    OdclustSegmentOptions options = segment_defaults();
    options.candidates = (size_t[]){3, 2}, options.n_candidates = 2, options.n_resamples = 1;
    OK(odclust_segment(&table, 0, &options, &fit));
    const OdclustSegmentation *found = odclust_fit_segmentation(fit);
    const OdclustModel *model = odclust_fit_model(fit);
    CHECK(found->roles[0] == ODCLUST_ROLE_ID && found->roles[4] == ODCLUST_ROLE_CATEGORY);
    CHECK(found->choice->best == K && found->separation == ODCLUST_SEPARATION_SEPARATE);
    CHECK(strstr(found->notes[found->n_notes - 1], "The number of segments, 3,"));
    CHECK(!strcmp(odclust_model_level(model, 3, 0), "South") && !odclust_model_level(model, 3, 2));
    CHECK(odclust_model_covariance_size(model) == 2);
    PRINT("segment", odclust_fit_labels(fit), ROWS);
    PRINT("segment", odclust_fit_outliers(fit), ROWS);
    PRINT("segment", found->stability, K);
    PRINT("segment", found->choice->scores, 2);
    PRINT("segment", odclust_model_covariances(model), K * 2 * 2);
    OK(odclust_model_save(model, "segments.json"));

    double scores[ROWS];
    const OdclustColumn shuffled[] = {columns[4], columns[2], columns[5], columns[3], columns[1]};
    OK(odclust_model_outlier_scores(model, &(OdclustRows){shuffled, ROWS, 5, ODCLUST_TABLE}, 0, scores));
    PRINT("segment", scores, ROWS);
    REFUSED(odclust_model_outlier_scores(model, &(OdclustRows){shuffled, ROWS, 4, ODCLUST_TABLE}, 0, scores),
            "the model needs 'x'");

    options = segment_defaults();
    options.model = model;
    OK(odclust_segment(&table, 0, &options, &refit));
    odclust_fit_free(fit);
    found = odclust_fit_segmentation(refit);
    CHECK(!found->choice && !found->stability && odclust_fit_drift(refit)->kept_share == 1);
    PRINT("refit", odclust_model_centers(odclust_fit_model(refit)), K * 4);
    odclust_fit_free(refit);
    return 0;
}
