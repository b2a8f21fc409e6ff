/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the Nbsp_GBA and Naanf_AKMA clients share. Private to this directory. */
#ifndef BEST_AUC_NAF_HTTP_H
#define BEST_AUC_NAF_HTTP_H

#include "auc/naf_client.h"
#include "auc/sbi_json.h"

struct naf_http_api {
	const char *section;
	const char *server;
	const char *user_agent; /* The whole header. */
	/* Returns the body, or NULL if memory runs out. */
	json_t *(*write)(const struct naf_call *call, const char **path);
	/* Reads the body of a 200, which is an object. */
	int (*read)(struct naf_call *call, const json_t *body);
	/* What any other answer means. @cause may be empty. */
	enum naf_status (*judge)(const struct naf_call *call, int status,
				 const char *cause);
};

struct naf_client *naf_http_open(struct event_base *base,
				 const struct sbi_config *config,
				 const struct naf_http_api *api,
				 struct error *err);

/* These two leave @out alone if there is no such member. */
int naf_http_name(const json_t *body, const char *name, char out[GBA_NAME_SIZE],
		  struct error *why);
int naf_http_time(const json_t *body, const char *name, int64_t *out,
		  struct error *why);

#endif
