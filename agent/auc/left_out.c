// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* This is apart, so that a program can use it and link no source of vectors. */
#include "auc/source.h"
#include "base/error.h"

void *auc_left_out(void *ctx, const char *name, struct error *err)
{
	error_set(err, "this feature was left out of the build");
	return NULL;
}
