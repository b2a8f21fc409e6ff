// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <string.h>

#include "base/octets.h"
#include "base/util.h"
#include "emsdp/message.h"

static const struct {
	uint8_t tag;
	uint8_t min, max;
} tlvs[TLV_COUNT] = {
	[TLV_IMSI] = { 0x01, 1, 8 },
	[TLV_SUCI] = { 0x0e, 1, 255 },
	[TLV_UE_CONFIG] = { 0x02, 0, 255 },
	[TLV_ENTERPRISE] = { 0x03, 1, 255 },
	[TLV_SERVING_NETWORK] = { 0x0b, 3, 3 },
	[TLV_SERVICE_CONFIG] = { 0x04, 0, 255 },
	[TLV_KEY_MANAGEMENT] = { 0x0d, 1, 1 },
	[TLV_KEY_AGREEMENT] = { 0x05, 1, 255 },
	[TLV_REQUEST_MAC] = { 0x06, 4, 16 },
	[TLV_HSE_ID] = { 0x07, 4, 4 },
	[TLV_EAS_CONTAINER] = { 0x08, 4, 4 },
	[TLV_RESPONSE] = { 0x0c, 1, 255 },
	[TLV_REASON] = { 0x09, 1, 255 },
	[TLV_AUTS] = { 0x0a, 14, 14 },
	[TLV_NONCE] = { 0xf0, NONCE_LEN, NONCE_LEN },
	[TLV_KEY_HINT] = { 0xf1, 1, 255 },
	[TLV_GPI] = { 0xf2, 1, 255 },
};

static const struct {
	uint8_t command;
	uint32_t tlvs;
} mandatory[] = {
	{ COMMAND_REQUEST, 1U << TLV_UE_CONFIG | 1U << TLV_ENTERPRISE },
	{ COMMAND_START, 1U << TLV_SERVICE_CONFIG | 1U << TLV_KEY_AGREEMENT },
	{ COMMAND_CONFIRMATION, 1U << TLV_RESPONSE },
	{ COMMAND_KEYS_RESPONSE, 1U << TLV_KEY_MANAGEMENT },
};

static bool fits(enum tlv tlv, size_t len)
{
	return len >= tlvs[tlv].min && len <= tlvs[tlv].max;
}

/* Returns the tag. */
static uint8_t read_tlv(struct reader *reader, struct value *value)
{
	uint8_t tag = read_number(reader, 1);

	value->len = read_number(reader, 1);
	value->octets = read_span(reader, value->len);
	return tag;
}

static const char *keep_tlv(struct message *message, uint8_t tag,
			    struct value value)
{
	enum tlv tlv = 0;

	while (tlv < TLV_COUNT && tlvs[tlv].tag != tag)
		tlv++;
	if (tlv == TLV_COUNT)
		return NULL;
	if (!fits(tlv, value.len))
		return "a TLV has the wrong length";
	if (tlv != TLV_KEY_HINT)
		message->tlvs[tlv] = value;
	else if (message->hint_count < MESSAGE_HINTS_MAX)
		message->hints[message->hint_count++] = value;
	return NULL;
}

static bool complete(const struct message *message)
{
	uint32_t present = 0;
	size_t i;

	for (i = 0; i < TLV_COUNT; i++)
		present |= (uint32_t) !!message->tlvs[i].octets << i;
	for (i = 0; i < ARRAY_SIZE(mandatory); i++) {
		if (mandatory[i].command == message->command)
			return !(mandatory[i].tlvs & ~present);
	}
	return true;
}

const char *message_parse(struct message *message, const uint8_t *octets,
			  size_t len)
{
	struct reader reader = READER(octets, len);
	bool seen[UINT8_MAX + 1] = {};
	const char *problem;
	struct value value;
	uint8_t tag;

	*message = (struct message){ .command = read_number(&reader, 1) };
	if (reader.failed)
		return "it is empty";
	while (reader.left) {
		tag = read_tlv(&reader, &value);
		if (reader.failed)
			return "a TLV is cut short";
		if (seen[tag] && tag != tlvs[TLV_KEY_HINT].tag)
			return "a TLV is repeated";
		seen[tag] = true;
		problem = keep_tlv(message, tag, value);
		if (problem)
			return problem;
	}
	return complete(message) ? NULL : "a mandatory TLV is missing";
}

struct value message_peek(const uint8_t *octets, size_t len, enum tlv tlv)
{
	struct reader reader = READER(octets, len);
	struct value value;

	read_span(&reader, 1);
	while (!reader.failed) {
		if (read_tlv(&reader, &value) == tlvs[tlv].tag &&
		    !reader.failed)
			return value;
	}
	return VALUE(NULL, 0);
}

static void write_tlv(struct writer *writer, enum tlv tlv, struct value value)
{
	if (!value.octets)
		return;
	if (!fits(tlv, value.len))
		writer->failed = true;
	write_number(writer, tlvs[tlv].tag, 1);
	write_counted(writer, value.octets, value.len);
}

size_t message_build(const struct message *message,
		     uint8_t octets[MESSAGE_BUILT_MAX])
{
	struct writer writer = { .octets = octets, .size = MESSAGE_BUILT_MAX };
	unsigned int i;
	enum tlv tlv;

	write_number(&writer, message->command, 1);
	for (tlv = 0; tlv < TLV_COUNT; tlv++) {
		write_tlv(&writer, tlv, message->tlvs[tlv]);
		for (i = 0; tlv == TLV_KEY_HINT && i < message->hint_count; i++)
			write_tlv(&writer, tlv, message->hints[i]);
	}
	return writer.failed ? 0 : writer.len;
}

unsigned int message_reason(const struct message *message)
{
	const uint8_t *reason = message->tlvs[TLV_REASON].octets;

	return reason ? *reason : REASON_REFUSED;
}

const char *reason_text(unsigned int reason)
{
	static const char *const texts[] = {
		[REASON_REFUSED] = "session refused",
		[REASON_HSE_INCOMPATIBLE] = "the HSE cannot give that service",
		[REASON_UE_INCOMPATIBLE] = "the UE cannot use that service",
		[REASON_HSE_TEMPORARY] = "temporary error at the HSE",
		[REASON_MESSAGE_ERROR] = "malformed message",
		[REASON_COUNTER_ERROR] = "wrong counter",
		[REASON_RESYNC] = "resynchronisation needed",
		[REASON_REQUEST_MAC] = "the Request's MAC is wrong",
		[REASON_UNKNOWN_SESSION] = "unknown session",
		[REASON_NOT_ALLOWED] = "command not allowed",
		[REASON_NO_KEY] = "no such GBA, AKMA or pre-agreed key",
		[REASON_METHOD_UNSUPPORTED] = "key agreement not supported",
		[REASON_AGREEMENT_ERROR] = "key agreement failed",
		[REASON_UE_TEMPORARY] = "temporary error at the UE",
	};

	return reason < ARRAY_SIZE(texts) ? texts[reason] : "unknown reason";
}
