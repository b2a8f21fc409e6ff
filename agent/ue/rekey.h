/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A session's keys on the UE: TS 33.163 6.2.6.1.5 and 6.2.6.1.6. */
#ifndef BEST_UE_REKEY_H
#define BEST_UE_REKEY_H

#include "ue/session.h"

/* Both return 0 or a negative errno. */
int ue_first_key(struct ue_session *session, const struct ue_birth *birth,
		 struct kernel_key *key);
int ue_adopt_keys(struct ue_session *session, struct kernel_session *state);

/* A frame from the HSE has verified under the key. */
void ue_key_used(struct ue_session *session, uint8_t key_id);

void ue_ask_for_keys(struct ue_session *session);

/* These two may end the session. */
void ue_keys_response(struct ue_session *session,
		      const struct message *message);
void ue_protected_start(struct ue_session *session,
			const struct message *message);

/* Stops waiting for the card. */
void ue_cancel_change(struct ue_session *session);

#endif
