#ifndef FTGC_TESTS_PACKAGING_HOST_EXERCISE_H_
#define FTGC_TESTS_PACKAGING_HOST_EXERCISE_H_

#ifdef __cplusplus
extern "C" {
#endif

// Uses a runtime in each mode, on several threads. Returns how many checks failed.
int exercise(void);

#ifdef __cplusplus
}
#endif

#endif
