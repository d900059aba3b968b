/*
 * Streams a file of runs through a model. A run is its number of rows, and then its samples.
 * It writes doubles: each window's features to one file, and to another each label's run, index,
 * confidence and number of rows pushed. The last number there is the result of the self-test.
 * harlab-names.h includes the model's header, and gives its names a common form.
 */
#include <stdio.h>

#include "harlab-names.h"

static FILE *features_file, *labels_file;

static void put(FILE *file, double value)
{
    if (file != NULL) {
        fwrite(&value, sizeof value, 1, file);
    }
}

#define PutFeatures(features, n) for (int i = 0; i < (n); i++) put(features_file, (double)(features)[i])
#include SourceFile

static int put_label(const Named(state) *state, int run, int32_t row, int label)
{
    if (label >= 0) {
        put(labels_file, run);
        put(labels_file, label);
        put(labels_file, (double)Named(confidence)(state) / (double)Certainty);
        put(labels_file, row);
    }
    return label >= 0;
}

int main(int argc, char **argv)
{
    static Named(state) state;
    Named(sample) sample[ChannelCount];
    int32_t n_rows;
    const int passes_test = Named(self_test)(&state);
    FILE *runs = argc == 4 ? fopen(argv[1], "rb") : NULL;

    if (!runs || !(features_file = fopen(argv[2], "wb")) || !(labels_file = fopen(argv[3], "wb"))) {
        return 1;
    }
    for (int run = 0; fread(&n_rows, sizeof n_rows, 1, runs) == 1; run++) {
        for (int32_t row = 1; row <= n_rows && fread(sample, sizeof sample, 1, runs) == 1; row++) {
            put_label(&state, run, row, Named(push)(&state, sample));
        }
        while (put_label(&state, run, n_rows, Named(flush)(&state))) {
        }
    }
    put(labels_file, passes_test);
    return fclose(runs) != 0 || fclose(features_file) != 0 || fclose(labels_file) != 0;
}
