// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The list command. It streams, so its memory does not grow with the store. */
#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>
#include <string.h>

#include "auc/subscriber.h"
#include "base/error.h"
#include "command.h"
#include "keys/identity.h"

struct listing {
	struct store *store;
	bool json;
	unsigned long printed;
};

static const char *algorithm_name(const struct subscriber *sub)
{
	if (!sub->has_aka)
		return NULL;
	return sub->secret.algorithm == AKA_TUAK ? "tuak" : "milenage";
}

static void print_word(const char *text)
{
	if (!strpbrk(text, " ,\"\\")) {
		fputs(text, stdout);
		return;
	}
	putchar('"');
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			putchar('\\');
		putchar(*text);
	}
	putchar('"');
}

/* @arg points to what goes before the next item. */
static int print_item(void *arg, const char *text, struct error *err)
{
	const char **lead = arg;

	fputs(*lead, stdout);
	print_word(text);
	*lead = ",";
	return 0;
}

static int print_line(struct listing *list, const struct subscriber *sub,
		      struct error *err)
{
	const char *services = " services=", *psks = " psks=";

	printf("%s %s", sub->imsi, sub->enabled ? "enabled" : "disabled");
	if (sub->has_aka)
		printf(" %s amf=%04x sqn=%012" PRIx64, algorithm_name(sub),
		       sub->amf, sub->sqn);
	else
		fputs(" no-aka", stdout);
	if (sub->name[0]) {
		fputs(" name=", stdout);
		print_word(sub->name);
	}
	if (store_each_service(list->store, sub->imsi, print_item, &services,
			       err) ||
	    store_each_psk(list->store, sub->imsi, print_item, &psks, err))
		return -1;
	putchar('\n');
	return 0;
}

static int append_item(void *array, const char *text, struct error *err)
{
	if (json_array_append_new(array, json_string(text)))
		return error_set(err, "cannot write \"%s\" as JSON", text);
	return 0;
}

static int print_object(struct listing *list, const struct subscriber *sub,
			struct error *err)
{
	char amf[sizeof("8000")], sqn[sizeof("0123456789abcdef")];
	json_t *object;
	int ret;

	snprintf(amf, sizeof(amf), "%04x", sub->amf);
	snprintf(sqn, sizeof(sqn), "%012" PRIx64, sub->sqn);
	object = json_pack("{ss ss? sb ss? ss ss s[] s[]}", "imsi", sub->imsi,
			   "name", sub->name[0] ? sub->name : NULL, "enabled",
			   sub->enabled, "algorithm", algorithm_name(sub),
			   "amf", amf, "sqn", sqn, "services", "psks");
	if (!object)
		return error_set(err, "cannot write %s as JSON", sub->imsi);
	ret = store_each_service(list->store, sub->imsi, append_item,
				 json_object_get(object, "services"), err) ||
	      store_each_psk(list->store, sub->imsi, append_item,
			     json_object_get(object, "psks"), err);
	if (!ret) {
		fputs(list->printed ? ",\n" : "[\n", stdout);
		if (json_dumpf(object, stdout, 0))
			ret = error_errno(err, "cannot write the list");
	}
	json_decref(object);
	return ret ? -1 : 0;
}

static int print_one(void *arg, const char *imsi, struct error *err)
{
	struct listing *list = arg;
	struct subscriber sub;
	int ret = store_get(list->store, imsi, &sub, err);

	if (ret > 0) {
		ret = list->json ? print_object(list, &sub, err) :
				   print_line(list, &sub, err);
		list->printed++;
	} else if (!ret && !identity_imsi_valid(imsi)) {
		ret = error_set(err, "an IMSI has 6 to 15 digits");
	} else if (!ret) {
		ret = error_set(err, "there is no subscriber %s", imsi);
	}
	explicit_bzero(&sub, sizeof(sub));
	return ret;
}

int command_list(const struct invocation *in, struct error *err)
{
	struct listing list = {
		.store = store_open_existing(in->state_dir, err),
		.json = in->options[OPT_JSON],
	};
	int ret = 0;

	if (!list.store)
		return -1;
	if (!in->count)
		ret = store_each_imsi(list.store, print_one, &list, err);
	for (size_t i = 0; i < in->count && !ret; i++)
		ret = print_one(&list, in->operands[i], err);
	if (!ret && list.json)
		puts(list.printed ? "\n]" : "[]");
	store_close(list.store);
	return ret;
}
