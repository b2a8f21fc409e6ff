// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#undef error_set
#undef error_errno
#undef error_prefix
#undef error_append

static void add(struct error *err, const char *text)
{
	size_t len = strlen(err->text);

	strncat(err->text, text, sizeof(err->text) - len - 1);
}

/* The text is built aside, since any argument may point into @err. */
PRINTF_LIKE(4, 0)
static void compose(struct error *err, const char *head, const char *cause,
		    const char *fmt, va_list args)
{
	struct error new = {};
	int saved = errno;
	size_t len;

	add(&new, head);
	len = strlen(new.text);
	vsnprintf(new.text + len, sizeof(new.text) - len, fmt, args);
	if (*cause) {
		add(&new, ": ");
		add(&new, cause);
	}
	*err = new;
	errno = saved;
}

int error_set(struct error *err, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	compose(err, "", "", fmt, args);
	va_end(args);
	return -1;
}

int error_errno(struct error *err, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	compose(err, "", strerror(errno), fmt, args);
	va_end(args);
	return -1;
}

int error_prefix(struct error *err, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	compose(err, "", err->text, fmt, args);
	va_end(args);
	return -1;
}

int error_append(struct error *err, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	compose(err, err->text, "", fmt, args);
	va_end(args);
	return -1;
}
