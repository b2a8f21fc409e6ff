/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The settings of a NAF, and the source of keys that they describe. */
#ifndef BEST_AUC_NAF_SOURCE_H
#define BEST_AUC_NAF_SOURCE_H

#include <limits.h>

#include "auc/naf.h"
#include "auc/sbi.h"
#include "auc/source.h"
#include "base/http_client.h"

#define NAF_LIFETIME_MAX (3650 * 86400000ULL)

/* Compared as octets on a reload, so it holds no pointers. */
struct naf_config {
	char name[GBA_FQDN_SIZE]; /* Empty if there is no [naf]. */
	char state[PATH_MAX];
	unsigned int mnc_digits; /* 0 if it is not given. */
	uint64_t push_lifetime;
	bool push_gba_u;
	uint32_t max_pushed;
	struct sbi_config nbsp, naanf;
	struct diameter_link_config zn;
};

extern const struct config_setting naf_settings[];

void naf_config_init(struct naf_config *config);

/* Checks what only the whole file can show. */
int naf_config_check(const struct naf_config *config,
		     const struct diameter_config *node, struct error *err);

/* Bit n is set if these settings allow naf_operation n. */
unsigned int naf_config_can(const struct naf_config *config);

/*
 * Prepares those of the @wanted operations that the settings allow. Pushed SAs
 * are kept in @state_dir unless the settings name another.
 */
struct naf *naf_open(struct event_base *base, const char *state_dir,
		     const struct naf_config *config,
		     const struct diameter_config *node, unsigned int wanted,
		     struct error *err);

/* clang-format off */
/* NOLINTBEGIN(bugprone-macro-parentheses) */

/* For a table of sections whose context is a @type with such a @member. */
#define NAF_SECTIONS(type, member) \
	{ "naf", naf_settings, .offset = offsetof(type, member) }, \
	{ "nbsp", NAF_NBSP(sbi_settings), \
	  .offset = offsetof(type, member.nbsp) }, \
	{ "zn", NAF_ZN(diameter_link_settings), \
	  .offset = offsetof(type, member.zn) }, \
	{ "naanf", NAF_NAANF(sbi_settings), \
	  .offset = offsetof(type, member.naanf) }

/* NOLINTEND(bugprone-macro-parentheses) */
/* clang-format on */

#ifdef BEST_WITHOUT_NBSP
#define NAF_NBSP(settings) .begin = auc_left_out
#else
#define NAF_NBSP(settings) settings
#endif

#ifdef BEST_WITHOUT_ZN
#define NAF_ZN(settings) .begin = auc_left_out
#else
#define NAF_ZN(settings) settings
#endif

#ifdef BEST_WITHOUT_NAANF
#define NAF_NAANF(settings) .begin = auc_left_out
#else
#define NAF_NAANF(settings) settings
#endif

#endif
