/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Why a call failed, in words for the user. */
#ifndef BEST_BASE_ERROR_H
#define BEST_BASE_ERROR_H

#include "base/util.h"

struct error {
	char text[768];
};

/* Each returns -1, leaves errno alone and may take @err->text as an argument. */
int error_set(struct error *err, const char *fmt, ...) PRINTF_LIKE(2, 3);
/* Appends ": " and the text for errno. */
int error_errno(struct error *err, const char *fmt, ...) PRINTF_LIKE(2, 3);
/* Puts the text and ": " before what @err already says. */
int error_prefix(struct error *err, const char *fmt, ...) PRINTF_LIKE(2, 3);
int error_append(struct error *err, const char *fmt, ...) PRINTF_LIKE(2, 3);

/* These let the compiler and the analyser see what the result is. */
static inline int error_result(int ignored)
{
	return -1;
}

#define error_set(...) error_result(error_set(__VA_ARGS__))
#define error_errno(...) error_result(error_errno(__VA_ARGS__))
#define error_prefix(...) error_result(error_prefix(__VA_ARGS__))
#define error_append(...) error_result(error_append(__VA_ARGS__))

#endif
