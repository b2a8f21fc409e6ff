// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "bsf/json.h"

#include <string.h>

#include "base/error.h"

static const char *const key_choices[USS_KEY_COUNT] = {
	[USS_KEY_ME] = "ME_BASED_KEY",
	[USS_KEY_UICC] = "UICC_BASED_KEY",
	[USS_KEY_BOTH] = "ME_UICC_BASED_KEYS",
};

bool u32_of(const json_t *value, uint32_t *number)
{
	*number = json_integer_value(value);
	return json_is_integer(value) && *number == json_integer_value(value);
}

static int read_uss(const json_t *object, struct uss *uss, struct error *why)
{
	const json_t *uids = json_object_get(object, "ueIds");
	const json_t *flags = json_object_get(object, "flags");
	const char *choice = text_in(object, "keyChoice");
	json_t *item;
	size_t i;

	if (!u32_of(json_object_get(object, "gsId"), &uss->id) ||
	    !u32_of(json_object_get(object, "gsType"), &uss->type))
		return error_set(why, "a USS lacks gsId or gsType");
	if (json_array_size(uids) > USS_UIDS_MAX ||
	    json_array_size(flags) > USS_FLAGS_MAX)
		return error_set(why, "a USS has too many ueIds or flags");
	json_array_foreach(uids, i, item)
		uss->uids[uss->uid_count++] = text_in(item, "ueId");
	json_array_foreach(flags, i, item) {
		if (!u32_of(json_object_get(item, "flag"),
			    &uss->flags[uss->flag_count++]))
			return error_set(why, "a flag is malformed");
	}
	uss->group = json_string_value(json_object_get(object, "nafGroup"));
	for (i = USS_KEY_ME; i < USS_KEY_COUNT; i++) {
		if (!strcmp(choice, key_choices[i]))
			uss->key_choice = i;
	}
	if (*choice && !uss->key_choice)
		return error_set(why, "keyChoice \"%.32s\" is unknown", choice);
	return 0;
}

int guss_from_json(const json_t *root, char text[GUSS_SIZE], struct error *why)
{
	const json_t *object = json_object_get(root, "guss");
	const json_t *info = json_object_get(object, "bsfInfo");
	const json_t *lifetime = json_object_get(info, "lifeTime");
	const json_t *features = json_object_get(info, "securityFeatures");
	const json_t *list = json_object_get(object, "ussList");
	struct guss guss = {};
	json_t *item;
	size_t i;

	text[0] = '\0';
	if (root && !object)
		return 0;
	if (!json_is_object(object))
		return error_set(why, "it is not a valid JSON object");
	if (lifetime && !u32_of(lifetime, &guss.lifetime))
		return error_set(why, "lifeTime is malformed");
	guss.gba_u = !strcmp(text_in(info, "uiccType"), "GBA_U");
	json_array_foreach(features, i, item)
		guss.gpl_u |= !strcmp(json_string_value(item) ?: "", "GPL_U");
	if (json_array_size(list) > GUSS_USS_MAX)
		return error_set(why, "there are more than %d USSs",
				 GUSS_USS_MAX);
	json_array_foreach(list, i, item) {
		if (read_uss(json_object_get(item, "uss"),
			     &guss.uss[guss.uss_count++], why))
			return -1;
	}
	return guss_write(&guss, NULL, text, why);
}

static json_t *uss_to_json(const struct uss *uss)
{
	json_t *uids = json_array();
	json_t *flags = uss->flag_count ? json_array() : NULL;
	int failed = 0;

	for (unsigned int i = 0; i < uss->uid_count; i++)
		failed |= json_array_append_new(uids, json_pack("{ss}", "ueId",
								uss->uids[i]));
	for (unsigned int i = 0; i < uss->flag_count; i++)
		failed |= json_array_append_new(flags,
						json_pack("{sI}", "flag",
							  (json_int_t)uss
								  ->flags[i]));
	if (failed) {
		json_decref(uids);
		json_decref(flags);
		return NULL;
	}
	return json_pack("{s{sI sI so ss* so* ss*}}", "uss", "gsId",
			 (json_int_t)uss->id, "gsType", (json_int_t)uss->type,
			 "ueIds", uids, "nafGroup", uss->group, "flags", flags,
			 "keyChoice", key_choices[uss->key_choice]);
}

json_t *uss_list_to_json(const struct guss *guss)
{
	json_t *list = json_array();

	for (unsigned int i = 0; i < guss->uss_count; i++) {
		if (json_array_append_new(list, uss_to_json(&guss->uss[i]))) {
			json_decref(list);
			return NULL;
		}
	}
	return list;
}
