// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "scratch.h"

#include <uchar.h>

#include "base/address.h"
#include "base/config.h"

struct service {
	char name[CONFIG_NAME_MAX + 1];
	bool open;
};

struct settings {
	char label[512];
	char state[64];
	uint8_t count;
	uint32_t wait;
	uint8_t key[16];
	struct address listen;
	unsigned int colours;
	struct service services[4];
	size_t service_count;
};

static struct settings got;

static int add_colour(void *field, const char *word, struct error *error)
{
	static const char *const names[] = { "red", NULL, "blue" };
	int i = config_choice(word, "colour", names, ARRAY_SIZE(names), error);

	if (i >= 0)
		*(unsigned int *)field |= 1U << i;
	return i;
}

static int parse_colours(void *field, const struct config_value *value,
			 struct error *error)
{
	return config_words(value->text, add_colour, field, error);
}

static void *add_service(void *ctx, const char *name, struct error *error)
{
	struct service *service = &got.services[got.service_count++];

	strcpy(service->name, name);
	return service;
}

static const struct config_setting main_settings[] = {
	{ "state", CONFIG_PATH(struct settings, state), .required = true },
	{ "label", CONFIG_STRING(struct settings, label) },
	{ "retry-count", CONFIG_UINT(struct settings, count, 1, 1000) },
	{ "wait", CONFIG_DURATION(struct settings, wait, 100, 2592000000) },
	{ "key", CONFIG_HEX(struct settings, key) },
	{ "listen", CONFIG_ADDRESS(struct settings, listen, 13163) },
	{ "colours", CONFIG_CUSTOM(struct settings, colours, parse_colours) },
	{}
};

static const struct config_setting service_settings[] = {
	{ "open", CONFIG_BOOL(struct service, open) },
	{}
};

static const struct config_section sections[] = {
	{ "main", main_settings, .required = true },
	{ "service", service_settings, .named = true, .begin = add_service },
	{}
};

static int read_bytes(const void *data, size_t len, unsigned int flags)
{
	memset(&got, 0, sizeof(got));
	assert_ok(file_make_dir("etc", &err));
	assert_ok(file_replace("etc/c", data, len, &err));
	return config_read("etc/c", sections, &got, flags, &err);
}

static int read_text(const char *text)
{
	return read_bytes(text, strlen(text), 0);
}

/* The setting is on line 3. */
static int read_setting(const char *setting)
{
	char text[2 * CONFIG_LINE_MAX];

	snprintf(text, sizeof(text), "[main]\nstate = /s\n%s\n", setting);
	return read_text(text);
}

static void a_file_reads_however_it_was_typed(void **state)
{
	assert_ok(read_text("\ufeff; note\r\n [ MAIN ] # note\r\n"
			    "\tState\t=\tvar/s ; note\r\n"
			    "    RETRY_COUNT: 7\u00a0\r"
			    "label = \"a ; b # c\" # note\n"
			    "colours = Blue,\tred"));
	assert_string_equal(got.state, "etc/var/s");
	assert_int_equal(got.count, 7);
	assert_string_equal(got.label, "a ; b # c");
	assert_int_equal(got.colours, 5);
}

static void utf16_reads_with_or_without_a_mark(void **state)
{
	static const char16_t text[] =
		u"\ufeff[main]\r\nstate=/é\U0001f600\r\n";
	uint8_t swapped[sizeof(text)];

	swab(text, swapped, sizeof(text));
	for (size_t skip = 0; skip <= 2; skip += 2) {
		size_t len = sizeof(text) - 2 - skip;

		assert_ok(read_bytes((const char *)text + skip, len, 0));
		assert_string_equal(got.state, "/é\U0001f600");
		assert_ok(read_bytes(swapped + skip, len, 0));
		assert_string_equal(got.state, "/é\U0001f600");
	}
	assert_int_equal(read_bytes(text, sizeof(text) - 5, 0), -1);
	assert_contains(err.text, "etc/c:2: not valid UTF-16");
}

static void named_sections_may_be_empty_and_long(void **state)
{
	char text[256];

	snprintf(text, sizeof(text),
		 "[service A]\n[Service a]\nopen = Yes\n[service %095d]", 1);
	assert_ok(read_setting(text));
	assert_int_equal(got.service_count, 3);
	assert_string_equal(got.services[0].name, "A");
	assert_false(got.services[0].open);
	assert_true(got.services[1].open);
	assert_int_equal(strlen(got.services[2].name), 95);

	snprintf(text, sizeof(text), "[service %096d]", 1);
	assert_int_equal(read_setting(text), -1);
	assert_contains(err.text, "etc/c:3: the name is longer than 95");
}

static void a_long_line_is_whole_or_refused(void **state)
{
	char text[CONFIG_LINE_MAX + 16];

	snprintf(text, sizeof(text), "label = %0500d", 1);
	assert_ok(read_setting(text));
	assert_int_equal(strlen(got.label), 500);
	snprintf(text, sizeof(text), "label = %0*d", CONFIG_LINE_MAX, 1);
	assert_int_equal(read_setting(text), -1);
	assert_contains(err.text, "etc/c:3: line is longer than 4096");
}

static void durations_are_milliseconds(void **state)
{
	static const struct {
		const char *text;
		uint32_t ms;
	} cases[] = {
		{ "wait = 9", 9000 },	    { "wait = 0.5", 500 },
		{ "wait = 250ms", 250 },    { "wait = 10 m", 600000 },
		{ "wait = 1.5H", 5400000 }, { "wait = 30d", 2592000000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_ok(read_setting(cases[i].text));
		assert_int_equal(got.wait, cases[i].ms);
	}
}

static void addresses_get_the_default_port(void **state)
{
	static const char *const cases[][2] = {
		{ "listen = 127.0.0.1", "127.0.0.1:13163" },
		{ "listen = 0.0.0.0:9", "0.0.0.0:9" },
		{ "listen = ::1", "[::1]:13163" },
		{ "listen = [2001:db8::1]:65535", "[2001:db8::1]:65535" },
	};
	char text[ADDRESS_TEXT_SIZE];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_ok(read_setting(cases[i][0]));
		assert_string_equal(address_format(text, &got.listen.sa),
				    cases[i][1]);
	}
}

static void errors_name_file_line_and_cause(void **state)
{
	static const char *const cases[][2] = {
		{ "stat = x", "\"stat\" in [main] (known: state label" },
		{ "[mian]", "[mian] (known: [main] [service NAME])" },
		{ "STATE = x",
		  "duplicate setting \"state\" (first on line 2)" },
		{ "[main]", "duplicate section [main] (first on line 1)" },
		{ "[service]", "needs a name" },
		{ "[service a", "must end with ]" },
		{ "label", "expected NAME = VALUE" },
		{ "label =", "label: the value is missing" },
		{ "label = \"a", "closing quote" },
		{ "label = caf\xe9", "UTF-8" },
		{ "retry-count = 256", "from 1 to 255" },
		{ "retry-count = -1", "not a whole number" },
		{ "retry-count = 18446744073709551617", "not a whole number" },
		{ "wait = 31d", "not from 100ms to 30d" },
		{ "wait = 0.1005", "whole milliseconds" },
		{ "wait = 3 weeks", "not a duration" },
		{ "key = abc", "key: expected 32 hex digits, found 3" },
		{ "listen = 10.1", "not an IPv4 address" },
		{ "listen = [::1]:65536", "from 1 to 65535" },
		{ "colours = red tan", "colour \"tan\" (known: red blue)" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(read_setting(cases[i][0]), -1);
		assert_contains(err.text, "etc/c:3: ");
		assert_contains(err.text, cases[i][1]);
	}
}

static void what_is_required_must_be_there(void **state)
{
	assert_int_equal(read_text("\n[main]\n\n[service a]\n"), -1);
	assert_contains(err.text, "c:2: [main] lacks the setting \"state\"");
	assert_int_equal(read_text("[service main]\n"), -1);
	assert_contains(err.text, "etc/c: there is no [main] section");
	assert_int_equal(read_text("state = s\n"), -1);
	assert_contains(err.text, "c:1: \"state\" comes before any heading");
}

static void unknown_names_can_be_ignored(void **state)
{
	static const char text[] = "[main]\nx=1\nstate=/s\n[other]\nstate=/t\n";

	assert_ok(read_bytes(text, strlen(text), CONFIG_IGNORE_UNKNOWN));
	assert_string_equal(got.state, "/s");
}

static void a_misplaced_key_is_not_echoed(void **state)
{
	static const char text[] = "[main]\nwait = 6ab9f1eb8f7d3388f4f9d586\n";

	assert_int_equal(read_bytes(text, strlen(text), CONFIG_SECRET), -1);
	assert_contains(err.text, "wait: \"****");
	assert_null(strstr(err.text, "6ab9"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(a_file_reads_however_it_was_typed),
		scratch_test(utf16_reads_with_or_without_a_mark),
		scratch_test(named_sections_may_be_empty_and_long),
		scratch_test(a_long_line_is_whole_or_refused),
		scratch_test(durations_are_milliseconds),
		scratch_test(addresses_get_the_default_port),
		scratch_test(errors_name_file_line_and_cause),
		scratch_test(what_is_required_must_be_there),
		scratch_test(unknown_names_can_be_ignored),
		scratch_test(a_misplaced_key_is_not_echoed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
