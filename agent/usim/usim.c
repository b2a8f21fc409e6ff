// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "usim/usim.h"

#include <string.h>
#include <strings.h>

#include "base/config.h"
#include "base/error.h"
#include "usim/driver.h"

#ifdef BEST_WITHOUT_MODEM
#define usim_at_open NULL
#endif
#ifdef BEST_WITHOUT_PCSC
#define usim_pcsc_open NULL
#endif

static const struct driver {
	const char *prefix;
	const char *operand;
	usim_open_fn *open;
} drivers[] = {
	{ "file:", "PATH", usim_soft_open },
	{ "at:", "DEVICE", usim_at_open },
	{ "pcsc:", "READER", usim_pcsc_open },
};

int usim_parse_access(const char *word, enum usim_access *access,
		      struct error *err)
{
	static const char *const names[] = { "auto", "cgla", "csim",
					     "csim-basic" };
	int found = config_choice(word, "access method", names,
				  ARRAY_SIZE(names), err);

	if (found < 0)
		return -1;
	*access = found;
	return 0;
}

struct usim *usim_open(struct event_base *base, const char *spec,
		       const char *state_dir,
		       const struct usim_options *options, struct error *err)
{
	const struct usim_options defaults = USIM_OPTIONS_DEFAULT;

	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++) {
		size_t len = strlen(drivers[i].prefix);

		if (strncasecmp(spec, drivers[i].prefix, len) != 0 ||
		    !spec[len])
			continue;
		if (drivers[i].open)
			return drivers[i].open(base, spec + len, state_dir,
					       options ? options : &defaults,
					       err);
		error_set(err, "this build was made without \"%s\"",
			  drivers[i].prefix);
		return NULL;
	}
	error_set(err, "unknown kind of USIM \"%s\" (known:", spec);
	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++)
		error_append(err, " %s%s", drivers[i].prefix,
			     drivers[i].operand);
	error_append(err, ")");
	return NULL;
}
