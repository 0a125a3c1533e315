#include "tests/runtime/c_api/host.h"

namespace ftgc::test {
namespace {

class CWeakDicts : public CApi {};
FTGC_BY_EVERY_ROUTE(CWeakDicts, false);

TEST_P(CWeakDicts, OneOfValuesInternsByBytes) {
  ftgc_weak_dict* dict = ftgc_weak_dict_new(FTGC_WEAK_VALUES);
  ftgc_type* type = define(listed_pair());
  Pair* first = make_ring(type);
  Pair* second = make(type);
  ASSERT_EQ(ftgc_weak_dict_set(dict, "a\0b", 3, first), FTGC_OK);
  void* found = ftgc_weak_dict_get_or_insert(dict, "a\0b", 3, second);
  EXPECT_EQ(found, first);
  ftgc_decref(found);
  found = ftgc_weak_dict_get_or_insert(dict, nullptr, 0, second);
  EXPECT_EQ(found, second);
  ftgc_decref(found);
  EXPECT_EQ(ftgc_weak_dict_get(dict, "a\0c", 3, &found), FTGC_OK);
  EXPECT_EQ(found, nullptr);
  EXPECT_EQ(ftgc_weak_dict_size(dict), 2U);

  ftgc_decref(second);
  EXPECT_EQ(ftgc_weak_dict_size(dict), 1U);
  ftgc_decref(first);
  EXPECT_GE(collect(), 2U);
  EXPECT_EQ(ftgc_weak_dict_size(dict), 0U);
  ftgc_decref(dict);
}

TEST_P(CWeakDicts, OneOfKeysHoldsEphemerons) {
  ftgc_weak_dict* dict = ftgc_weak_dict_new(FTGC_WEAK_KEYS);
  Pair* key = make(define(leaf()));
  Pair* value = make(define(listed_pair()));
  FTGC_SETREF(value->next, newref(key));
  bool was_there = true;
  EXPECT_EQ(ftgc_weak_dict_erase(dict, key, 0, &was_there), FTGC_OK);
  EXPECT_FALSE(was_there);
  ASSERT_EQ(ftgc_weak_dict_set(dict, key, 0, value), FTGC_OK);
  ftgc_decref(value);
  EXPECT_EQ(collect(), 0U);
  void* found = nullptr;
  EXPECT_EQ(ftgc_weak_dict_get(dict, key, 0, &found), FTGC_OK);
  EXPECT_EQ(found, value);
  ftgc_decref(found);

  ftgc_decref(key);
  EXPECT_GE(collect(), 2U);
  EXPECT_EQ(alive(), 0);
  EXPECT_EQ(ftgc_weak_dict_size(dict), 0U);
  ftgc_decref(dict);
}

TEST_P(CWeakDicts, MisuseIsRefused) {
  ftgc_weak_dict* by_object = ftgc_weak_dict_new(FTGC_WEAK_KEYS);
  ftgc_weak_dict* by_bytes = ftgc_weak_dict_new(FTGC_WEAK_VALUES);
  Pair* pair = make(define(leaf()));
  EXPECT_TRUE(refused(ftgc_weak_dict_new(0), "FTGC_WEAK_VALUES or FTGC_WEAK_KEYS"));
  EXPECT_TRUE(refused(ftgc_weak_dict_set(by_object, "text", 4, pair), "a key is an object"));
  EXPECT_TRUE(refused(ftgc_weak_dict_set(by_object, nullptr, 0, pair), "key is null"));
  EXPECT_TRUE(refused(ftgc_weak_dict_set(by_bytes, nullptr, 1, pair), "key is null"));
  EXPECT_TRUE(refused(ftgc_weak_dict_get_or_insert(by_bytes, "", 0, nullptr), "value is null"));
  EXPECT_TRUE(refused(ftgc_weak_dict_get(by_bytes, "", 0, nullptr), "value is null"));
  EXPECT_TRUE(refused(ftgc_weak_dict_erase(reinterpret_cast<ftgc_weak_dict*>(pair), "", 0, nullptr),
                      "not made by ftgc_weak_dict_new"));
  for (const void* object : std::initializer_list<const void*>{by_object, by_bytes, pair}) {
    ftgc_decref(object);
  }
}

}  // namespace
}  // namespace ftgc::test
