// What the C test programs share. Each reads 301 rows of two doubles from standard input.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <odclust.h>

enum { N = 301, D = 2, K = 3 };

#define CHECK(holds)                                                                 \
    if (!(holds)) {                                                                  \
        fprintf(stderr, "line %d; last error: %s\n", __LINE__, odclust_last_error()); \
        exit(1);                                                                     \
    }
#define OK(call) CHECK((call) == ODCLUST_STATUS_OK)
#define FAILS(call, status, text) CHECK((call) == status && strstr(odclust_last_error(), text))
#define REFUSED(call, text) FAILS(call, ODCLUST_STATUS_INVALID_INPUT, text)
#define PRINT(name, values, count)                                    \
    printf("%s", name);                                               \
    for (int i = 0; i < count; i++) printf(" %.17g", (double)(values)[i]); \
    puts("");

static double values[N * D];
static const OdclustRows rows = {values, N, D, ODCLUST_FLOAT64};

static inline OdclustOptions defaults(void) {
    OdclustOptions options;
    OK(odclust_options_init(&options, sizeof options));
    return options;
}
