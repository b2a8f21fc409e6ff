/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A session's keys on the HSE: TS 33.163 6.2.6.1.5 and 6.2.6.1.6. */
#ifndef BEST_HSE_REKEY_H
#define BEST_HSE_REKEY_H

#include "hse/session.h"

/* The kernel has been given the key. */
void hse_key_offered(struct hse_session *session, uint8_t key_id,
		     const struct fresh_keys *fresh);
void hse_adopt_keys(struct hse_session *session,
		    const struct kernel_session *state);

/* A frame from the UE has verified under the key. */
void hse_key_used(struct hse_session *session, uint8_t key_id);

/* Offers a new key, or once more the one that the UE has not yet answered. */
void hse_change_keys(struct hse_session *session);
void hse_change_free(struct hse_session *session);

/* The UE's messages. The last two may end the session. */
void hse_change_resync(struct hse_session *session, const uint8_t *auts);
void hse_keys_request(struct hse_session *session,
		      const struct message *message);
void hse_confirmation(struct hse_session *session,
		      const struct message *message);

#endif
