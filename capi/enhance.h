/* The C interface of enhance. Build the library with
 *
 *     go build -buildmode=c-shared -o libenhance.so ./capi
 *
 * A call that fails returns -1 and, if error is not NULL, leaves a message there. error points to
 * ENHANCE_ERROR_SIZE bytes. Any thread may make any call.
 *
 * Do not fork once the library is loaded, unless the child goes straight to exec. The library holds
 * Go's runtime, whose threads a fork leaves behind, and the child will hang. Load it in each child
 * after the fork, or run the command as a process of its own, as the Python package does. */
#ifndef ENHANCE_H
#define ENHANCE_H

#include <stdint.h>

#define ENHANCE_ERROR_SIZE 512

#ifdef __cplusplus
extern "C" {
#endif

/* Returns a handle for one channel of audio at a rate in Hz. options is NULL or a JSON object:
 *
 *     "output"            "features" (the default) or "audio"
 *     "stream"            true gives output within 100 ms; false (the default) at enhance_flush
 *     "out_rate"          the command's --rate: that of the audio which comes out, or of the preset
 *
 * and the command's flags, with _ for - and true or false for those that take no value:
 *
 *     everyday            "for", "max_cut", "dereverb", "fill", "fast", "equalize", "model", "jobs"
 *     features            "preset", "config", "deltas", "cmn", "dither", "seed"
 *     the papers'         "method", "order", "all_moments", "spread", "alpha", "exponent", "cepstra",
 *                         "context", "passes", "segment", "full_sum", "no_channel", "noise" */
int64_t enhance_open(const char *options, int64_t rate, char *error);

/* Returns the number of values in a frame of output: 1 for audio. */
int64_t enhance_dim(int64_t handle);

/* Takes n samples in [-1, 1], and returns the number of values that can be read. */
int64_t enhance_write(int64_t handle, const float *samples, int64_t n, char *error);

/* Ends an utterance, and returns the number of values that can be read. The handle can take another. */
int64_t enhance_flush(int64_t handle, char *error);

/* Copies out whole frames, of at most n values in all, and returns the number of values. */
int64_t enhance_read(int64_t handle, float *values, int64_t n);

/* Frees a handle. */
void enhance_close(int64_t handle);

#ifdef __cplusplus
}
#endif

#endif
