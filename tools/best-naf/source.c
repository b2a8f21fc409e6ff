// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The settings, and calls to the source of keys that wait for their results. */
#include <errno.h>
#include <event2/event.h>
#include <string.h>

#include "command.h"

static int read_hse(const char *path, struct settings *settings,
		    struct error *err)
{
	static const struct config_setting hse[] = {
		{ "state", CONFIG_PATH(struct settings, state),
		  .required = true },
		{ "plmn", CONFIG_STRING(struct settings, plmn) },
		{}
	};
	static const struct config_section sections[] = { { "hse", hse,
							    .required = false },
							  {} };

	return config_read(path, sections, settings, CONFIG_IGNORE_UNKNOWN,
			   err);
}

int settings_read(const char *path, struct settings *settings,
		  struct error *err)
{
	static const struct config_section sections[] = {
		NAF_SECTIONS(struct settings, naf),
		{ "diameter", NAF_ZN(diameter_settings),
		  .offset = offsetof(struct settings, diameter) },
		{}
	};
	struct naf_config *naf = &settings->naf;

	/* The rest of an HSE's file is for best-hse to check. */
	naf_config_init(naf);
	if (read_hse(path, settings, err) ||
	    config_read(path, sections, settings,
			settings->state[0] ? CONFIG_IGNORE_UNKNOWN : 0, err))
		return -1;
	if (!naf->name[0])
		return error_set(err, "%s has no [naf] section", path);
	if (!naf->mnc_digits && settings->plmn[0])
		naf->mnc_digits = strlen(settings->plmn) - strlen("001-");
	if (naf_config_check(naf, &settings->diameter, err))
		return error_prefix(err, "%s", path);
	return 0;
}

int source_open(struct invocation *in, unsigned int operations,
		struct error *err)
{
	const struct settings *settings = in->settings;
	unsigned int lacks = operations & ~naf_config_can(&settings->naf);

	if (lacks)
		return error_set(err, "this needs %s section",
				 lacks & 1U << NAF_BY_AKID ?
					 "an [naanf]" :
					 "an [nbsp] or [zn]");
	in->naf = naf_open(in->base, settings->state, &settings->naf,
			   &settings->diameter, operations, err);
	return in->naf ? 0 : -1;
}

struct waiter {
	struct naf_result *result; /* May be NULL. */
	struct error *err;
	enum naf_status status;
	bool done;
};

static void got_result(void *arg, const struct naf_result *result)
{
	struct waiter *waiter = arg;

	waiter->done = true;
	waiter->status = result->status;
	if (result->status != NAF_OK)
		error_set(waiter->err, "%s", result->why);
	else if (waiter->result)
		*waiter->result = *result;
}

static int wait_for(struct invocation *in, int started, struct waiter *waiter)
{
	if (started)
		return error_set(waiter->err, "%s", strerror(-started));
	while (!waiter->done) {
		if (event_base_loop(in->base, EVLOOP_ONCE))
			return error_set(waiter->err, "the event loop failed");
	}
	if (waiter->status == NAF_NO_KEY || waiter->status == NAF_NO_SUBSCRIBER)
		in->failure = EXIT_UNKNOWN;
	return waiter->status == NAF_OK ? 0 : -1;
}

int source_query(struct invocation *in, const struct naf_query *query,
		 struct naf_result *result, struct error *err)
{
	struct waiter waiter = { .result = result, .err = err };
	int ret = in->naf->ops->query(in->naf, query, got_result, &waiter);

	if (wait_for(in, ret, &waiter))
		return error_prefix(err, "no key for %s", query->name);
	return 0;
}

int source_keep(struct invocation *in, const struct naf_sa *sa,
		struct error *err)
{
	struct waiter waiter = { .err = err };
	int ret = in->naf->ops->keep(in->naf, sa, got_result, &waiter);

	if (wait_for(in, ret, &waiter))
		return error_prefix(err, "cannot keep the key");
	return 0;
}
