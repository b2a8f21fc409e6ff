/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * From Session Request to Confirmation: TS 33.163 4.3.2. Nothing has
 * authenticated these frames, so they never touch a live session.
 */
#ifndef BEST_HSE_HANDSHAKE_H
#define BEST_HSE_HANDSHAKE_H

#include "hse/session.h"

#define HSE_FIRST_KEY 1

void hse_request(struct hse *hse, const struct kernel_message *frame);

/* An unprotected Reject, which can only be a UE's answer to a Start. */
void hse_start_rejected(struct hse *hse, const struct kernel_message *frame);

/* The session is live. Only a Confirmation may still be outstanding. */
void hse_handshake_succeeded(struct hse_session *session);

void hse_handshake_free(struct hse_session *session);

#endif
