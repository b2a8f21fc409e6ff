/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Fails a world in which one input of an algorithm protects two messages. */
#ifndef BEST_SELFTESTS_SIM_AUDIT_H
#define BEST_SELFTESTS_SIM_AUDIT_H

#include "kmod/frame.h"

void audit_begin(void);
void audit_end(void);

/* For each MAC and each keystream that goes on the wire, with the plain text. */
void audit_mac(const uint8_t *key, const struct best_header *header,
	       const uint8_t *text, size_t len);
void audit_cipher(const uint8_t *key, enum best_cipher cipher,
		  const struct best_header *header, const uint8_t *text,
		  size_t len);

#endif
