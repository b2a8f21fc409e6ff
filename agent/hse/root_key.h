/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The HSE as NAF, Push-NAF and AKMA AF. It holds no root key, but asks for it
 * each time, so that a keyset never comes from one that has expired or gone.
 */
#ifndef BEST_HSE_ROOT_KEY_H
#define BEST_HSE_ROOT_KEY_H

#include "hse/keying.h"

/* The methods whose root key is a NAF's or an AF's. */
#define ROOT_KEY_METHODS (METHODS_WITH_NONCES & ~(1U << METHOD_PSK))

/* The set of those that the naf_operations in @can make possible. */
uint32_t root_key_methods(unsigned int can);

/*
 * Sets the agreement and key name in @terms for @method, or refuses. @others
 * is the set of methods that both sides have and that are still to be tried.
 */
int root_key_choose(const struct hse *hse, const struct message *request,
		    enum method method, uint32_t others, struct terms *terms,
		    struct refusal *refusal);

/* What to ask first. @auts, if any, answers the session's last GPI. */
void root_key_query(const struct hse_session *session, const uint8_t *auts,
		    struct naf_query *query);

/* Says whether a new GPI has to take the place of the SA that was asked for. */
bool root_key_needs_push(const struct hse_session *session,
			 enum naf_operation operation,
			 const struct naf_result *result);
void root_key_push_query(const struct hse_session *session,
			 struct naf_query *query);

/* Fills in all of @fresh but the keys. Its @why may point into @why. */
void root_key_take(struct hse_session *session, enum naf_operation operation,
		   const struct naf_result *result, struct fresh_keys *fresh,
		   struct error *why);

/*
 * Anyone can make us fetch a GPI. So its SA waits in the session, and is kept
 * only when the UE has used the key.
 */
void root_key_offered(struct hse_session *session,
		      const struct fresh_keys *fresh);
void root_key_used(struct hse_session *session);
void root_key_forget(struct hse_session *session);

#endif
