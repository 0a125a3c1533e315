// One handle for both kinds of weak dictionary, which the object's type tells apart.
#include <ftgc/object_state.h>
#include <ftgc/weak_dict.h>

#include <string>

#include "runtime/c/boundary.h"
#include "threads/system/cancellation.h"

using namespace ftgc::detail;
using namespace ftgc::detail::c;

namespace {

using ByBytes = ftgc::WeakValueDict<std::string>;
using ByObject = ftgc::WeakKeyDict<>;

void* given_away(ftgc::Ref<ftgc::Object> object) noexcept { return object.release(); }

ByObject& by_object(ftgc_weak_dict* dict) {
  auto* table = ftgc::exact_cast<ByObject>(as_object(dict));
  if (table == nullptr) throw ftgc::Error("dict was not made by ftgc_weak_dict_new");
  return *table;
}

// Calls use(dict, key), with the types of its kind.
template <class Use>
auto with_weak_dict(ftgc_weak_dict* dict, const void* key, std::size_t key_size, Use use) {
  ftgc::Object* object = as_object(required(dict, "dict"));
  if (auto* by_bytes = ftgc::exact_cast<ByBytes>(object)) {
    const auto* bytes = static_cast<const char*>(key_size != 0 ? required(key, "key") : "");
    return use(*by_bytes, std::string(bytes, key_size));
  }
  ByObject& table = by_object(dict);
  if (key_size != 0) throw ftgc::Error("with FTGC_WEAK_KEYS a key is an object, and key_size is 0");
  return use(table, shared(required(key, "key")));
}

}  // namespace

ftgc_weak_dict* ftgc_weak_dict_new(int32_t kind) {
  return guarded(__func__, [&] {
    if (kind != FTGC_WEAK_VALUES && kind != FTGC_WEAK_KEYS) {
      throw ftgc::Error("kind is " + std::to_string(kind) +
                        "; use FTGC_WEAK_VALUES or FTGC_WEAK_KEYS");
    }
    return static_cast<ftgc_weak_dict*>(kind == FTGC_WEAK_VALUES
                                            ? given_away(ftgc::make<ByBytes>())
                                            : given_away(ftgc::make<ByObject>()));
  });
}

size_t ftgc_weak_dict_size(const ftgc_weak_dict* dict) {
  return static_cast<const WeakDict*>(as_object(dict))->size();
}

ftgc_status ftgc_weak_dict_get(ftgc_weak_dict* dict, const void* key, size_t key_size,
                               void** value) {
  return guarded(__func__, [&] {
    *required(value, "value") = nullptr;
    *value = with_weak_dict(dict, key, key_size, [](const auto& table, const auto& its_key) {
      return given_away(table.get(its_key));
    });
  });
}

ftgc_status ftgc_weak_dict_set(ftgc_weak_dict* dict, const void* key, size_t key_size,
                               void* value) {
  return guarded(__func__, [&] {
    with_weak_dict(dict, key, key_size, [value](auto& table, auto its_key) {
      table.set(std::move(its_key), shared(required(value, "value")));
    });
  });
}

void* ftgc_weak_dict_get_or_insert(ftgc_weak_dict* dict, const void* key, size_t key_size,
                                   void* value) {
  return guarded(__func__, [&] {
    return with_weak_dict(dict, key, key_size, [value](auto& table, auto its_key) {
      return given_away(table.get_or_insert(std::move(its_key), shared(required(value, "value"))));
    });
  });
}

ftgc_status ftgc_weak_dict_erase(ftgc_weak_dict* dict, const void* key, size_t key_size,
                                 bool* was_there) {
  return guarded(__func__, [&] {
    const bool erased = with_weak_dict(
        dict, key, key_size, [](auto& table, const auto& its_key) { return table.erase(its_key); });
    if (was_there != nullptr) *was_there = erased;
  });
}

ftgc_status ftgc_weak_dict_visit(ftgc_weak_dict* dict,
                                 int (*visit)(const void* key, size_t key_size, void* value,
                                              void* arg),
                                 void* arg) {
  return guarded(__func__, [&] {
    required(visit, "visit");
    const NoCancel no_cancel;
    if (const auto* by_bytes = ftgc::exact_cast<ByBytes>(as_object(required(dict, "dict")))) {
      for (const auto& [key, value] : by_bytes->snapshot()) {
        if (visit(key.data(), key.size(), value.get(), arg) != 0) return;
      }
    } else {
      for (const auto& [key, value] : by_object(dict).snapshot()) {
        if (visit(key.get(), 0, value.get(), arg) != 0) return;
      }
    }
  });
}
