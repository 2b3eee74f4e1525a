// Usage: cluster DATA N_FEATURES MODEL [N_CLUSTERS]
//
// DATA holds numbers separated by white space, row after row. With N_CLUSTERS, this fits a model
// and saves it to MODEL. It then loads MODEL and prints each row's label and outlier score.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <odclust.h>

static bool fail(const char *cause) {
    fprintf(stderr, "error: %s\n", cause);
    return false;
}

static bool succeeded(OdclustStatus status) {
    return status == ODCLUST_STATUS_OK || fail(odclust_last_error());
}

static bool fit_and_save(const OdclustRows *rows, size_t n_clusters, const char *path) {
    OdclustOptions options;
    if (!succeeded(odclust_options_init(&options, sizeof options))) return false;
    options.n_threads = 2;

    OdclustFit *fit;
    if (!succeeded(odclust_cluster(rows, NULL, n_clusters, &options, &fit))) return false;
    for (size_t i = 0; odclust_fit_warning(fit, i); i++) {
        fprintf(stderr, "warning: %s\n", odclust_fit_warning(fit, i));
    }
    bool saved = succeeded(odclust_model_save(odclust_fit_model(fit), path));
    odclust_fit_free(fit);
    return saved;
}

static bool load_and_print(const OdclustRows *rows, const char *path) {
    OdclustModel *model;
    if (!succeeded(odclust_model_load(path, &model))) return false;
    uint32_t *labels = calloc(rows->n_rows, sizeof *labels);
    double *scores = calloc(rows->n_rows, sizeof *scores);
    bool done = succeeded(odclust_model_predict(model, rows, 0, labels)) &&
                succeeded(odclust_model_outlier_scores(model, rows, 0, scores));
    for (size_t i = 0; done && i < rows->n_rows; i++) {
        printf("%" PRIu32 " %.17g\n", labels[i], scores[i]);
    }
    free(scores);
    free(labels);
    odclust_model_free(model);
    return done;
}

static bool read_numbers(const char *path, double **values, size_t *count) {
    FILE *file = fopen(path, "r");
    if (!file) return fail("DATA cannot be opened");
    for (double value; fscanf(file, "%lf", &value) == 1;) ++*count;
    bool done = feof(file) && *count > 0 && (*values = calloc(*count, sizeof **values));
    rewind(file);
    for (size_t i = 0; done && i < *count; i++) done = fscanf(file, "%lf", *values + i) == 1;
    fclose(file);
    return done || fail("DATA cannot be read as numbers");
}

int main(int argc, char **argv) {
    if (argc < 4) {
        fail("usage: cluster DATA N_FEATURES MODEL [N_CLUSTERS]");
        return EXIT_FAILURE;
    }
    double *values = NULL;
    size_t count = 0, n_features = strtoul(argv[2], NULL, 10);
    bool done = read_numbers(argv[1], &values, &count) &&
                ((n_features && count % n_features == 0) || fail("DATA does not make whole rows"));
    if (done) {
        OdclustRows rows = {values, count / n_features, n_features, ODCLUST_FLOAT64};
        done = (argc == 4 || fit_and_save(&rows, strtoul(argv[4], NULL, 10), argv[3])) &&
               load_and_print(&rows, argv[3]);
    }
    free(values);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
