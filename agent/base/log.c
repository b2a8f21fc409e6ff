// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/alarm.h"
#include "base/utf8.h"

#define MESSAGE_MAX 1024
#define ESCAPE_LEN 4

static enum log_level threshold = LOG_LEVEL_INFO;

void log_set_level(enum log_level level)
{
	threshold = level;
}

static void escape(char *out, const char *text)
{
	while (*text) {
		size_t len = utf8_printable_char(text);

		if (len) {
			out = mempcpy(out, text, len);
			text += len;
		} else {
			out += snprintf(out, ESCAPE_LEN + 1, "\\x%02x",
					(uint8_t)*text++);
		}
	}
	*out = '\0';
}

PRINTF_LIKE(3, 0)
static void emit(enum log_level level, unsigned long suppressed,
		 const char *fmt, va_list args)
{
	static const char *const labels[] = {
		[LOG_LEVEL_ERROR] = "error: ",
		[LOG_LEVEL_WARN] = "warning: ",
		[LOG_LEVEL_INFO] = "",
		[LOG_LEVEL_DEBUG] = "debug: ",
	};
	char raw[MESSAGE_MAX], clean[ESCAPE_LEN * MESSAGE_MAX], note[64] = "";
	int saved = errno;
	int len = vsnprintf(raw, sizeof(raw), fmt, args);

	escape(clean, len < 0 ? "" : raw);
	if (suppressed)
		snprintf(note, sizeof(note), " (%lu similar lines suppressed)",
			 suppressed);
	fprintf(stderr, "%s: %s%s%s%s\n", program_invocation_short_name,
		labels[level], clean, len >= MESSAGE_MAX ? "..." : "", note);
	errno = saved;
}

void log_print(enum log_level level, const char *fmt, ...)
{
	va_list args;

	if (level > threshold)
		return;
	va_start(args, fmt);
	emit(level, 0, fmt, args);
	va_end(args);
}

void log_print_limited(struct log_limit *limit, enum log_level level,
		       const char *fmt, ...)
{
	va_list args;
	uint64_t now;

	if (level > threshold)
		return;
	now = now_ms();
	if (!limit->printed ||
	    now - limit->window_start >= LOG_LIMIT_WINDOW_MS) {
		limit->window_start = now;
		limit->printed = 0;
	}
	if (limit->printed == LOG_LIMIT_BURST) {
		limit->suppressed++;
		return;
	}
	va_start(args, fmt);
	emit(level, limit->suppressed, fmt, args);
	va_end(args);
	limit->printed++;
	limit->suppressed = 0;
}
