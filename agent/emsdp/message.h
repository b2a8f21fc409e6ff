/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Control messages, each a command and TLVs: TS 33.163 6.2.6. */
#ifndef BEST_EMSDP_MESSAGE_H
#define BEST_EMSDP_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum command {
	COMMAND_REQUEST = 0x10,
	COMMAND_START = 0x11,
	COMMAND_CONFIRMATION = 0x12,
	COMMAND_TERMINATE = 0x20,
	COMMAND_TERMINATED = 0x21,
	COMMAND_KEYS_REQUEST = 0x30,
	COMMAND_KEYS_RESPONSE = 0x31,
	COMMAND_REJECT = 0x80,
};

/* In the order in which they are sent. These are not the tags. */
enum tlv {
	TLV_IMSI,
	TLV_SUCI,
	TLV_UE_CONFIG,
	TLV_ENTERPRISE,
	TLV_SERVING_NETWORK,
	TLV_SERVICE_CONFIG,
	TLV_KEY_MANAGEMENT,
	TLV_KEY_AGREEMENT,
	TLV_REQUEST_MAC,
	TLV_HSE_ID,
	TLV_EAS_CONTAINER,
	TLV_RESPONSE,
	TLV_REASON,
	TLV_AUTS,
	TLV_NONCE,
	TLV_KEY_HINT,
	TLV_GPI,
	TLV_COUNT,
};

enum reason {
	REASON_REFUSED,
	REASON_HSE_INCOMPATIBLE,
	REASON_UE_INCOMPATIBLE,
	REASON_HSE_TEMPORARY,
	REASON_MESSAGE_ERROR,
	REASON_COUNTER_ERROR,
	REASON_RESYNC,
	REASON_REQUEST_MAC,
	REASON_UNKNOWN_SESSION,
	REASON_NOT_ALLOWED,
	REASON_NO_KEY,
	REASON_METHOD_UNSUPPORTED,
	REASON_AGREEMENT_ERROR,
	REASON_UE_TEMPORARY,
};

#define TLV_VALUE_MAX 255
#define NONCE_LEN 8
#define MESSAGE_HINTS_MAX 8
#define MESSAGE_BUILT_MAX 1280

/* @octets is NULL if the message has no such TLV. */
struct value {
	const uint8_t *octets;
	size_t len;
};

#define VALUE(pointer, length) \
	((struct value){ (const uint8_t *)(pointer), (length) })

/* The values point into the octets that were parsed, or at the caller's. */
struct message {
	uint8_t command;
	struct value tlvs[TLV_COUNT];
	/* The Key hint TLVs. Of those received, only the first few count. */
	struct value hints[MESSAGE_HINTS_MAX];
	unsigned int hint_count;
};

/*
 * Returns NULL, or what is wrong: the answer to that is reason 04. The command
 * is set either way, and an unknown one is not an error here.
 */
const char *message_parse(struct message *message, const uint8_t *octets,
			  size_t len);

/* Finds one TLV although others, or whatever follows it, may be malformed. */
struct value message_peek(const uint8_t *octets, size_t len, enum tlv tlv);

/* Returns the length, or 0 if a value has a length that its TLV cannot. */
size_t message_build(const struct message *message,
		     uint8_t octets[MESSAGE_BUILT_MAX]);

/* A Reject that gives no reason counts as a refusal. */
unsigned int message_reason(const struct message *message);
const char *reason_text(unsigned int reason);

#endif
