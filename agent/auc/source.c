// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <string.h>

#include "auc/s6a.h"
#include "auc/source.h"
#include "base/error.h"

static int check_local(const struct auc_config *config, struct error *err)
{
	if (config->local.ind >> config->local.ind_bits)
		return error_set(err, "ind %u does not fit in %u ind-bits",
				 config->local.ind, config->local.ind_bits);
	return 0;
}

static struct auc *open_local(struct event_base *base, const char *state_dir,
			      const struct auc_config *config,
			      struct error *err)
{
	return auc_local_open(base, state_dir, &config->local, err);
}

#ifdef BEST_WITHOUT_S6A
#define check_s6a NULL
#define open_s6a NULL
#else
static int check_s6a(const struct auc_config *config, struct error *err)
{
	return s6a_check(&config->diameter, &config->s6a, err);
}

static struct auc *open_s6a(struct event_base *base, const char *state_dir,
			    const struct auc_config *config, struct error *err)
{
	return s6a_open(base, &config->diameter, &config->s6a, err);
}
#endif

#ifdef BEST_WITHOUT_NUDM
#define check_nudm NULL
#define open_nudm NULL
#else
static int check_nudm(const struct auc_config *config, struct error *err)
{
	return nudm_check(&config->nudm, err);
}

static struct auc *open_nudm(struct event_base *base, const char *state_dir,
			     const struct auc_config *config, struct error *err)
{
	return nudm_open(base, &config->nudm, err);
}
#endif

/* The first is the default. */
static const struct {
	const char *name;
	int (*check)(const struct auc_config *config, struct error *err);
	struct auc *(*open)(struct event_base *base, const char *state_dir,
			    const struct auc_config *config, struct error *err);
} sources[] = {
	{ "local", check_local, open_local },
	{ "s6a", check_s6a, open_s6a },
	{ "nudm", check_nudm, open_nudm },
};

void auc_config_init(struct auc_config *config)
{
	memset(config, 0, sizeof(*config));
	config->local.ind_bits = AUC_IND_BITS_DEFAULT;
}

int auc_parse_source(void *field, const struct config_value *value,
		     struct error *err)
{
	const char *names[ARRAY_SIZE(sources)];
	struct auc_config *config = field;
	int source;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(sources); i++)
		names[i] = sources[i].name;
	source = config_choice(value->text, "source of vectors", names,
			       ARRAY_SIZE(sources), err);
	if (source < 0)
		return -1;
	if (!sources[source].open)
		return error_set(err, "%s was left out of the build",
				 names[source]);
	config->source = source;
	return 0;
}

int auc_config_check(const struct auc_config *config, struct error *err)
{
	if (!config->source &&
	    (config->s6a.peer_count || config->nudm.link.url[0]))
		return error_set(err,
				 "[%s] has no effect unless vectors names it",
				 config->s6a.peer_count ? "s6a" : "nudm");
	return sources[config->source].check(config, err);
}

struct auc *auc_open(struct event_base *base, const char *state_dir,
		     const struct auc_config *config, struct error *err)
{
	return sources[config->source].open(base, state_dir, config, err);
}
