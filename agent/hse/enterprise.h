/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What the HSE's state machine needs of the EASs, and what it does for them:
 * TS 33.163 4.4. Annex B is one way to carry this.
 */
#ifndef BEST_HSE_ENTERPRISE_H
#define BEST_HSE_ENTERPRISE_H

#include "hse/config.h"
#include "kernel/notes.h"

struct enterprise;
struct hse;

/* A new K_EAS_PSK, for a new session or for a key change. Wipe any copy. */
struct enterprise_offer {
	const struct hse_service *service;
	const char *imsi;
	const char *peer; /* What servers see. */
	struct session_id id;
	uint8_t key_id;
	struct eas_psk psk;
	bool keys_only;

	/* A key change names the instance that has the session. Otherwise 0. */
	uint64_t instance;
	uint8_t current_key; /* Of the session whose key changes. */

	/* These are for a new session in UE-to-EAS mode. */
	struct suite suite;
	enum best_agreement agreement;
	bool data_push;
	const uint8_t *relay_key; /* BEST_KEY_LEN octets. */
};

enum enterprise_status {
	ENTERPRISE_OK,
	ENTERPRISE_UNAVAILABLE, /* It may work later. */
	ENTERPRISE_REFUSED,
};

struct enterprise_answer {
	enum enterprise_status status;
	const char *why; /* Unless it is ENTERPRISE_OK. */

	/* For a new session in UE-to-EAS mode. An instance is never 0. */
	uint64_t instance;
	bool has_enterprise_key;
	uint32_t enterprise_key;
};

typedef void enterprise_answer_fn(void *arg,
				  const struct enterprise_answer *answer);

struct enterprise_ops {
	/*
	 * Returns NULL and calls @done later, exactly once unless it is closed
	 * first; or returns why the EAS cannot be asked now.
	 */
	const char *(*offer)(struct enterprise *enterprise,
			     const struct enterprise_offer *offer,
			     enterprise_answer_fn *done, void *arg);

	/* A frame has verified under the key. The EAS need not hear of it. */
	void (*key_used)(struct enterprise *enterprise,
			 const struct hse_service *service,
			 const struct session_id *id, uint8_t key_id);
	void (*ended)(struct enterprise *enterprise,
		      const struct hse_service *service,
		      const struct session_id *id);
};

struct enterprise {
	const struct enterprise_ops *ops;
};

/* Call this before adopting. Close @enterprise before hse_free(). */
void hse_set_enterprise(struct hse *hse, struct enterprise *enterprise);

/*
 * The rest reach only @service's sessions that involve its EAS. They return 0,
 * -ENOENT or another negative errno.
 *
 * This one is only for key agreement only: in UE-to-EAS mode, a second taker of
 * a key would repeat its counters.
 */
int hse_eas_fetch(struct hse *hse, const struct hse_service *service,
		  const char *imsi, const uint8_t psk_id[EAS_PSK_ID_LEN],
		  struct eas_psk *psk);
int hse_eas_rekey(struct hse *hse, const struct hse_service *service,
		  const struct session_id *id);
int hse_eas_terminate(struct hse *hse, const struct hse_service *service,
		      const struct session_id *id);

/* Ends the session with a protected Reject: TS 33.163 4.4.6. */
int hse_eas_reject(struct hse *hse, const struct hse_service *service,
		   const struct session_id *id, enum reason reason);

/* Ends the UE-to-EAS sessions of every other instance, and with 0 them all. */
void hse_eas_instance(struct hse *hse, const struct hse_service *service,
		      uint64_t instance);

#endif
