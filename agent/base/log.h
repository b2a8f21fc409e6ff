/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Logging to standard error. A message is always one line of valid UTF-8,
 * whatever its arguments hold.
 */
#ifndef BEST_BASE_LOG_H
#define BEST_BASE_LOG_H

#include <stdint.h>

#include "base/util.h"

enum log_level {
	LOG_LEVEL_ERROR,
	LOG_LEVEL_WARN,
	LOG_LEVEL_INFO, /* The default. */
	LOG_LEVEL_DEBUG,
};

#define LOG_LIMIT_BURST 10
#define LOG_LIMIT_WINDOW_MS 10000

struct log_limit {
	uint64_t window_start;
	unsigned int printed;
	unsigned long suppressed;
};

void log_set_level(enum log_level level);
void log_print(enum log_level level, const char *fmt, ...) PRINTF_LIKE(2, 3);
void log_print_limited(struct log_limit *limit, enum log_level level,
		       const char *fmt, ...) PRINTF_LIKE(3, 4);

#define log_error(...) log_print(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warn(...) log_print(LOG_LEVEL_WARN, __VA_ARGS__)
#define log_info(...) log_print(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_print(LOG_LEVEL_DEBUG, __VA_ARGS__)

/*
 * For lines that a peer can cause, on the event loop's thread only. A call site
 * prints one burst in each window; its next line says how many were left out.
 */
#define log_limited(level, ...)                                 \
	do {                                                    \
		static struct log_limit limit_;                 \
		log_print_limited(&limit_, level, __VA_ARGS__); \
	} while (0)

#define log_error_limited(...) log_limited(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warn_limited(...) log_limited(LOG_LEVEL_WARN, __VA_ARGS__)
#define log_info_limited(...) log_limited(LOG_LEVEL_INFO, __VA_ARGS__)

#endif
