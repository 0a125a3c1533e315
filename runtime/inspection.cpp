// The members of Runtime that look at the whole heap.
#include <ftgc/runtime.h>
#include <ftgc/threads.h>

#include "gc/audit/verify.h"
#include "gc/control/inspect.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/marks.h"
#include "runtime/checks.h"
#include "runtime/runtime_call.h"

namespace ftgc {
namespace {

using detail::Backend;
using detail::Header;
using detail::Mutator;
using detail::Space;
using Objects = std::vector<Ref<Object>>;

template <class Look>
void inspect(const Runtime& runtime, Look look, detail::DeathWait wait = {}) {
  const detail::RuntimeCall call(runtime);
  detail::inspect(look, wait);
}

void hold(Objects& objects, Header* object) {
  // A thread that was evicted is about to destroy it.
  if (detail::total_count(object) == 0 && object->ob_pad.load(detail::relaxed) == 0) return;
  detail::touch_to_revive(object);
  objects.emplace_back() = detail::Access::adopt<Object>(detail::retain_if_any(object));
}

}  // namespace

void Runtime::freeze() {
  inspect(*this, [](Backend& backend) { backend.freeze(Mutator::current().ledger); });
}

void Runtime::unfreeze() {
  inspect(*this, [](Backend& backend) { backend.unfreeze(Mutator::current().ledger); });
}

std::size_t Runtime::freeze_count() const {
  const detail::RuntimeCall call(*this);
  detail::accounts.post(Mutator::current().ledger);
  return detail::accounts.objects(Space::frozen);
}

Objects Runtime::objects(std::optional<int> generation) const {
  if (generation) detail::check_generation(*generation);
  Objects found;
  inspect(*this, [&](const Backend& backend) {
    backend.for_each([&](Header* object, Space space) {
      if (is_collectable(space) && (!generation || backend.generation_of(space) == *generation)) {
        hold(found, object);
      }
    });
  });
  return found;
}

Objects Runtime::referrers(const Object& target) const {
  Objects found;
  const auto look = [&](const Backend& backend) {
    backend.for_each([&](Header* object, Space space) {
      if (!is_collectable(space)) return;
      bool refers = false;
      for_each_target(object,
                      [&](const Header* to) { refers |= to == detail::header_of(&target); });
      if (refers) hold(found, object);
    });
  };
  inspect(*this, look, detail::kLongestDeathWait);
  return found;
}

Objects Runtime::referents(const Object& source) const {
  Objects found;
  const auto look = [&](const Backend& /*backend*/) {
    Header* object = detail::header_of(&source);
    if (is_finished(object)) for_each_target(object, [&](Header* target) { hold(found, target); });
  };
  inspect(*this, look, detail::kLongestDeathWait);
  return found;
}

Objects Runtime::garbage() const {
  Objects found;
  const detail::RuntimeCall call(*this);
  detail::collector().kept_garbage.for_each([&](Header* object) { hold(found, object); });
  return found;
}

Objects Runtime::take_garbage() {
  Objects found;
  const detail::RuntimeCall call(*this);
  const auto taken = detail::collector().kept_garbage.take_all_after(
      [&](std::size_t count) { found.reserve(count); });
  for (Header* object : taken) found.push_back(detail::Access::adopt<Object>(object));
  return found;
}

std::vector<std::string> Runtime::verify_heap() const {
  std::vector<std::string> faults;
  inspect(*this, [&](const Backend& backend) { faults = detail::verify_heap(backend); });
  return faults;
}

}  // namespace ftgc
