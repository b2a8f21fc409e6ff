/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Key agreement only, as applications see it: an identity and a key in hex. */
#ifndef BEST_KERNEL_PSK_TEXT_H
#define BEST_KERNEL_PSK_TEXT_H

#include "kernel/notes.h"

struct admin_request;
struct error;

/* The identity is the IMSI, a hyphen and the Intermediate Key ID. */
int psk_identity_parse(const char *identity, char imsi[IMSI_SIZE],
		       uint8_t id[EAS_PSK_ID_LEN], struct error *err);

/* Ends @request with the key. */
void psk_answer(struct admin_request *request, const char *imsi,
		const struct eas_psk *psk);

#endif
