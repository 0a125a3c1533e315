#pragma once

#include <ftgc/detail/shared_slot.h>
#include <ftgc/edges.h>
#include <ftgc/make.h>

#include <string>
#include <string_view>
#include <utility>

namespace ftgc {

// A type made at run time, such as a script's class, whose instances are laid out as Instance. It
// is a collected object that each instance keeps alive through its header, at no cost in size, and
// a cycle through it is collected. Derive from it to give it edges of its own.
template <class Instance>
class Type : public Object {
 public:
  using Edges = ftgc::Edges<>;

  explicit Type(std::string name)
      : name_(std::move(name)),
        instances_(detail::describe<Instance>(detail::kTracked | detail::kHasHolder)) {
    instances_.name = name_;
    instances_.holder = detail::header_of(this);
    detail::publish(instances_.holder);
  }
  Type(const Type&) = delete;
  Type& operator=(const Type&) = delete;
  ~Type() = default;

  [[nodiscard]] std::string_view name() const noexcept { return name_; }

  // As ftgc::make. Instances are always tracked. Throws Error if this type is garbage that a
  // collection can no longer spare, as a destructor may find it.
  template <class... Args>
  Ref<Instance> make(Args&&... args) {
    constexpr detail::Shape kShape{.bytes = detail::kShapeOf<Instance>.bytes, .tracked = true};
    const detail::Allocation block = detail::allocate_instance(
        kShape, detail::has_header_first<Instance>(), instances_, sizeof(Instance));
    return detail::Maker::construct<Instance, kShape>(instances_, block,
                                                      std::forward<Args>(args)...);
  }

  // The type that made `instance`; null if ftgc::make did, or while its constructor runs.
  static Type* of(const Instance& instance) noexcept {
    const detail::TypeInfo* type = detail::type_if_finished(detail::header_of(&instance));
    return type != nullptr ? detail::object_of<Type>(type->holder) : nullptr;
  }

 private:
  friend const detail::TypeInfo* held_type_record(const Type* type) noexcept {
    return &type->instances_;
  }

  std::string name_;
  detail::TypeInfo instances_;
};

}  // namespace ftgc
