// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/usim.h"

#include <string.h>
#include <strings.h>

#include "base/error.h"
#include "usim/driver.h"

static const struct driver {
	const char *prefix;
	const char *operand;
	usim_open_fn *open;
} drivers[] = {
	{ "file:", "PATH", usim_soft_open },
};

struct usim *usim_open(struct event_base *base, const char *spec,
		       const char *state_dir, struct error *err)
{
	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++) {
		size_t len = strlen(drivers[i].prefix);

		if (!strncasecmp(spec, drivers[i].prefix, len) && spec[len])
			return drivers[i].open(base, spec + len, state_dir,
					       err);
	}
	error_set(err, "unknown kind of USIM \"%s\" (known:", spec);
	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++)
		error_append(err, " %s%s", drivers[i].prefix,
			     drivers[i].operand);
	error_append(err, ")");
	return NULL;
}
