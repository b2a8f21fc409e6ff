// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "annexb/message.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/config.h"
#include "base/error.h"
#include "base/hex.h"
#include "base/octets.h"
#include "base/utf8.h"
#include "keys/identity.h"

#define AGREEMENTS_MAX 16

enum kind {
	KIND_TEXT,
	KIND_IMSI,
	KIND_HEX,
	KIND_INSTANCE,
	KIND_SESSION,
	KIND_NUMBER,
	KIND_BOOL,
	KIND_ALGORITHM, /* Of the kind in @min. */
	KIND_AGREEMENT,
};

/* In the order of the schema. */
enum field_id {
	SERVICE,
	INSTANCE,
	REGISTRATION,
	SESSION,
	IMSI,
	PEER,
	CURRENT_KEY,
	KEY_ID,
	PSK_ID,
	PSK,
	RELAY_KEY,
	AGREEMENT,
	CIPHER,
	INTEGRITY,
	MAC_LEN,
	LENGTH_LEN,
	DATA_PUSH,
	ENTERPRISE_KEY,
	REASON,
	ENABLED,
	OPERATOR_ENABLED,
	TEXT,
	FIELDS,
};

#define AT(member)                               \
	offsetof(struct annexb_message, member), \
		sizeof(((struct annexb_message *)0)->member)

static const struct field {
	const char *name;
	enum kind kind;
	size_t offset, size;
	uint32_t min, max;
} fields[FIELDS] = {
	[SERVICE] = { "EasId", KIND_TEXT, AT(service), 0, 0 },
	[INSTANCE] = { "Instance", KIND_INSTANCE, AT(instance), 0, 0 },
	[REGISTRATION] = { "SessionId", KIND_HEX, AT(registration), 0, 0 },
	[SESSION] = { "UeSession", KIND_SESSION, AT(session), 0, 0 },
	[IMSI] = { "Imsi", KIND_IMSI, AT(imsi), 0, 0 },
	[PEER] = { "Name", KIND_TEXT, AT(peer), 0, 0 },
	[CURRENT_KEY] = { "CurrentKeyId", KIND_NUMBER, AT(current_key), 1,
			  BEST_KEY_ID_MAX },
	[KEY_ID] = { "KeyId", KIND_NUMBER, AT(key_id), 1, BEST_KEY_ID_MAX },
	[PSK_ID] = { "IntermediateKeyId", KIND_HEX, AT(psk.id), 0, 0 },
	[PSK] = { "Psk", KIND_HEX, AT(psk.key), 0, 0 },
	[RELAY_KEY] = { "RelayKey", KIND_HEX, AT(relay_key), 0, 0 },
	[AGREEMENT] = { "KeyAgreement", KIND_AGREEMENT, AT(agreement), 0, 0 },
	[CIPHER] = { "Cipher", KIND_ALGORITHM, AT(suite.cipher),
		     ALGORITHM_CIPHER, 0 },
	[INTEGRITY] = { "Integrity", KIND_ALGORITHM, AT(suite.integrity),
			ALGORITHM_INTEGRITY, 0 },
	[MAC_LEN] = { "MacOctets", KIND_NUMBER, AT(suite.mac_len), 4,
		      BEST_MAC_MAX },
	[LENGTH_LEN] = { "LengthOctets", KIND_NUMBER, AT(suite.length_len), 0,
			 4 },
	[DATA_PUSH] = { "DataPush", KIND_BOOL, AT(data_push), 0, 0 },
	[ENTERPRISE_KEY] = { "EnterpriseKeyId", KIND_NUMBER, AT(enterprise_key),
			     0, UINT32_MAX },
	[REASON] = { "Reason", KIND_NUMBER, AT(reason), 0,
		     REASON_UE_TEMPORARY },
	[ENABLED] = { "Enabled", KIND_BOOL, AT(enabled), 0, 0 },
	[OPERATOR_ENABLED] = { "OperatorEnabled", KIND_BOOL,
			       AT(operator_enabled), 0, 0 },
	[TEXT] = { "Text", KIND_TEXT, AT(text), 0, 0 },
};

#define F(field) (1U << (field))
#define NEW_KEY (F(SERVICE) | F(SESSION) | F(IMSI) | F(PSK_ID) | F(PSK))

static const struct type {
	const char *name;
	uint32_t required, optional;
} types[] = {
	[ANNEXB_REGISTER] = { "SessionRegister", F(SERVICE), F(INSTANCE) },
	[ANNEXB_REGISTERED] = { "SessionRegistered", F(REGISTRATION), 0 },
	[ANNEXB_SESSION_REQUEST] = { "SessionRequest",
				     NEW_KEY | F(PEER) | F(KEY_ID) |
					     F(RELAY_KEY) | F(AGREEMENT) |
					     F(CIPHER) | F(INTEGRITY) |
					     F(MAC_LEN) | F(LENGTH_LEN) |
					     F(DATA_PUSH),
				     0 },
	[ANNEXB_KEY_CHANGE] = { "KeyChange",
				NEW_KEY | F(INSTANCE) | F(CURRENT_KEY) |
					F(KEY_ID),
				0 },
	[ANNEXB_KEY_OFFER] = { "KeyOffer", NEW_KEY | F(PEER), 0 },
	[ANNEXB_SESSION_START] = { "SessionStart", 0,
				   F(INSTANCE) | F(ENTERPRISE_KEY) },
	[ANNEXB_KEY_REQUEST] = { "KeyRequest", F(IMSI) | F(PSK_ID), 0 },
	[ANNEXB_KEY] = { "Key", F(IMSI) | F(PSK_ID) | F(PSK), 0 },
	[ANNEXB_REFRESH] = { "KeyRefresh", F(SESSION), 0 },
	[ANNEXB_TERMINATE] = { "SessionTerminate", F(SESSION), 0 },
	[ANNEXB_REJECT] = { "MessageReject", F(SESSION) | F(REASON), 0 },
	[ANNEXB_DEVICE] = { "Device", F(ENABLED), 0 },
	[ANNEXB_DEVICE_STATUS] = { "DeviceStatus",
				   F(IMSI) | F(ENABLED) | F(OPERATOR_ENABLED),
				   0 },
	[ANNEXB_ERROR] = { "Error", F(TEXT), 0 },
	[ANNEXB_KEY_USED] = { "KeyUsed", F(SERVICE) | F(SESSION) | F(KEY_ID),
			      0 },
	[ANNEXB_ENDED] = { "Ended", F(SERVICE) | F(SESSION), 0 },
};

static int parse_text(char *to, size_t size, const char *text,
		      struct error *err)
{
	if (!*text || strlen(text) >= size || !utf8_printable(text))
		return error_set(err,
				 "expected 1 to %zu octets of printable text",
				 size - 1);
	memcpy(to, text, strlen(text) + 1);
	return 0;
}

static int parse_instance(uint64_t *instance, const char *text,
			  struct error *err)
{
	uint8_t octets[sizeof(*instance)];
	struct reader reader = READER(octets, sizeof(octets));

	if (hex_decode(octets, sizeof(octets), sizeof(octets), text, err) < 0)
		return -1;
	*instance = read_number(&reader, sizeof(octets));
	return *instance ? 0 : error_set(err, "it may not be zero");
}

/* TS 33.163 6.2.3.2. */
static int parse_session(struct session_id *id, const char *text,
			 struct error *err)
{
	int len = hex_decode(id->octets, 1, sizeof(id->octets), text, err), i;

	if (len < 0)
		return -1;
	id->len = len;
	for (i = 0; i < len; i++) {
		if (!id->octets[0] || id->octets[i] >> 7 != (i + 1 < len))
			return error_set(err, "it is not an EMSDP session ID");
	}
	return 0;
}

static int parse_number(void *to, const struct field *field, const char *text,
			struct error *err)
{
	unsigned long long number = strtoull(text, NULL, 10);

	if (!*text || text[strspn(text, "0123456789")] || number < field->min ||
	    number > field->max)
		return error_set(err, "expected a number from %u to %u",
				 field->min, field->max);
	if (field->size == 1)
		*(uint8_t *)to = number;
	else
		*(uint32_t *)to = number;
	return 0;
}

static const char *choice_name(const struct field *field, unsigned int number)
{
	return field->kind == KIND_AGREEMENT ?
		       agreement_name(number) :
		       algorithm_name(field->min, number);
}

static int parse_choice(uint8_t *to, const struct field *field,
			const char *text, struct error *err)
{
	const char *names[AGREEMENTS_MAX];
	int number;

	for (number = 0; number < AGREEMENTS_MAX; number++) {
		names[number] = choice_name(field, number);
		if (!strcmp(names[number], "unknown"))
			names[number] = NULL;
	}
	number = config_choice(text, "name", names, AGREEMENTS_MAX, err);
	*to = number;
	return number < 0 ? -1 : 0;
}

static int parse_field(struct annexb_message *message,
		       const struct field *field, const char *text,
		       struct error *err)
{
	void *to = (char *)message + field->offset;

	switch (field->kind) {
	case KIND_IMSI:
		if (!identity_imsi_valid(text))
			return error_set(err, "it is not an IMSI");
		return parse_text(to, field->size, text, err);
	case KIND_TEXT:
		return parse_text(to, field->size, text, err);
	case KIND_HEX:
		return hex_decode(to, field->size, field->size, text, err);
	case KIND_INSTANCE:
		return parse_instance(to, text, err);
	case KIND_SESSION:
		return parse_session(to, text, err);
	case KIND_NUMBER:
		return parse_number(to, field, text, err);
	case KIND_BOOL:
		*(bool *)to = !strcmp(text, "true") || !strcmp(text, "1");
		if (*(bool *)to || !strcmp(text, "false") || !strcmp(text, "0"))
			return 0;
		return error_set(err, "expected true or false");
	default:
		return parse_choice(to, field, text, err);
	}
}

static bool is_ours(const struct xml_node *node)
{
	return !strcmp(node->space, ANNEXB_NAMESPACE);
}

/* Elements of other namespaces are room for extensions. */
static int parse_fields(struct annexb_message *message,
			const struct xml_node *parent, struct error *err)
{
	const struct type *type = &types[message->type];
	const struct xml_node *node;
	uint32_t seen = 0;
	int id;

	for (node = parent->child; node; node = node->next) {
		if (!is_ours(node))
			continue;
		for (id = 0; id < FIELDS; id++) {
			if (!strcmp(fields[id].name, node->name))
				break;
		}
		if (!((type->required | type->optional) & F(id)))
			return error_set(err, "%s may not have %.40s",
					 type->name, node->name);
		if (seen & F(id) || node->child)
			return error_set(err,
					 "%s may come once, and hold only text",
					 node->name);
		seen |= F(id);
		if (parse_field(message, &fields[id], node->text, err) < 0)
			return error_prefix(err, "%s", node->name);
	}
	if (type->required & ~seen)
		return error_set(err, "%s lacks %s", type->name,
				 fields[__builtin_ctz(type->required & ~seen)]
					 .name);
	message->has_enterprise_key = seen & F(ENTERPRISE_KEY);
	return 0;
}

static int parse_node(struct annexb_message *message, unsigned int acceptable,
		      const struct xml_node *node, struct error *err)
{
	const char *separator = "";
	size_t i;

	error_set(err, "expected ");
	for (i = 0; i < ARRAY_SIZE(types); i++) {
		if (!(acceptable & 1U << i))
			continue;
		if (is_ours(node) && !strcmp(node->name, types[i].name)) {
			*message = (struct annexb_message){ .type = i };
			return parse_fields(message, node, err);
		}
		error_append(err, "%s%s", separator, types[i].name);
		separator = " or ";
	}
	return error_append(err, " in the namespace %s", ANNEXB_NAMESPACE);
}

int annexb_parse(struct annexb_message *message, unsigned int acceptable,
		 const char *text, size_t len, struct error *err)
{
	struct xml_node *root = xml_read(text, len, err);
	int ret = root ? parse_node(message, acceptable, root, err) : -1;

	xml_free(root);
	if (ret)
		explicit_bzero(message, sizeof(*message));
	return ret;
}

static int parse_events(struct annexb_message *events,
			const struct xml_node *root, struct error *err)
{
	const struct xml_node *node;
	int count = 0;

	if (!is_ours(root) || strcmp(root->name, "Events") != 0)
		return error_set(err, "expected Events in the namespace %s",
				 ANNEXB_NAMESPACE);
	for (node = root->child; node; node = node->next) {
		if (!is_ours(node))
			continue;
		if (count == ANNEXB_EVENTS_MAX)
			return error_set(err, "more than %d events",
					 ANNEXB_EVENTS_MAX);
		if (parse_node(&events[count++],
			       1U << ANNEXB_KEY_USED | 1U << ANNEXB_ENDED, node,
			       err))
			return -1;
	}
	return count;
}

int annexb_parse_events(struct annexb_message *events, const char *text,
			size_t len, struct error *err)
{
	struct xml_node *root = xml_read(text, len, err);
	int count = root ? parse_events(events, root, err) : -1;

	xml_free(root);
	return count;
}

static void write_field(struct xml_writer *writer,
			const struct annexb_message *message,
			const struct field *field)
{
	const void *from = (const char *)message + field->offset;
	char buffer[HEX_SIZE(HIERARCHY_EAS_PSK_LEN)];
	const char *text = buffer;

	switch (field->kind) {
	case KIND_IMSI:
	case KIND_TEXT:
		text = from;
		break;
	case KIND_HEX:
		hex_encode(buffer, from, field->size);
		break;
	case KIND_INSTANCE:
		snprintf(buffer, sizeof(buffer), "%016" PRIx64,
			 message->instance);
		break;
	case KIND_SESSION:
		hex_encode(buffer, message->session.octets,
			   message->session.len);
		break;
	case KIND_NUMBER:
		snprintf(buffer, sizeof(buffer), "%u",
			 field->size == 1 ? *(const uint8_t *)from :
					    *(const uint32_t *)from);
		break;
	case KIND_BOOL:
		text = *(const bool *)from ? "true" : "false";
		break;
	default:
		text = choice_name(field, *(const uint8_t *)from);
	}
	xml_put(writer, field->name, text);
	explicit_bzero(buffer, sizeof(buffer));
}

static void begin(struct xml_writer *writer, const char *name)
{
	xml_begin(writer, name);
	if (writer->depth == 1)
		xml_put_attribute(writer, "xmlns", ANNEXB_NAMESPACE);
}

void annexb_begin_events(struct xml_writer *writer)
{
	begin(writer, "Events");
}

void annexb_write(struct xml_writer *writer,
		  const struct annexb_message *message)
{
	const struct type *type = &types[message->type];
	uint32_t present = (message->instance ? F(INSTANCE) : 0) |
			   (message->has_enterprise_key ? F(ENTERPRISE_KEY) :
							  0);

	begin(writer, type->name);
	for (int id = 0; id < FIELDS; id++) {
		if ((type->required | (type->optional & present)) & F(id))
			write_field(writer, message, &fields[id]);
	}
	xml_end(writer);
}
