# An autoscaling cluster on AWS, with spot workers. docs/guides/clusters.md has the steps.
#
#   (once) create the head's role, as cluster/aws-head-role.yaml says
#   pip wheel --no-deps --wheel-dir dist .
#   ray up ray_cluster.yaml
#   ray dashboard ray_cluster.yaml      # an SSH tunnel: the Jobs API is at http://127.0.0.1:8265
#
# No Ray port is open to the world. The security group that Ray makes admits SSH and the cluster's
# own machines, and the Jobs API listens on the head's loopback alone. To narrow SSH as well, give
# both node types SecurityGroupIds of your own.

cluster_name: ambray
max_workers: 16
upscaling_speed: 2.0
idle_timeout_minutes: 5

# `ray up` copies ~/.ray/auth_token to the nodes, and ambray reads it from the same file.
# Before Ray 2.61 it does not know this key, and refuses the file.
auth_mode: token

provider:
  type: aws
  region: eu-west-1 # choose one in which your call data may be kept
  cache_stopped_nodes: false # a stopped machine's disk would still hold the instance

auth:
  ssh_user: ubuntu

docker:
  image: rayproject/ray:2.61.0-py311-cpu
  container_name: ambray
  disable_automatic_runtime_detection: true # the machines have NVIDIA's runtime, and no GPU
  run_options:
    - --ulimit nofile=65536:65536

head_node_type: head

available_node_types:
  # Coordinators and checkpoints live here, so it is on demand and runs no workers.
  head:
    resources: { CPU: 0 }
    node_config:
      InstanceType: m6i.2xlarge
      # AWS's latest Ubuntu 24.04 with Docker, in any region. Ray's default is Ubuntu 18.04.
      ImageId: &image resolve:ssm:/aws/service/deeplearning/ami/x86_64/base-oss-nvidia-driver-gpu-ubuntu-24.04/latest/ami-id
      IamInstanceProfile: { Name: ambray-head }
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1
          Ebs: { VolumeSize: 256, Encrypted: true }
      MetadataOptions: &metadata
        HttpTokens: required
        HttpPutResponseHopLimit: 2

  # A worker holds nothing that cannot be built again, so losing one costs part of an iteration.
  spot:
    min_workers: 0
    max_workers: 16
    resources: { CPU: 16 }
    node_config:
      InstanceType: c6i.4xlarge
      ImageId: *image
      InstanceMarketOptions: { MarketType: spot }
      BlockDeviceMappings: *disk
      MetadataOptions: *metadata

# Ambray's libraries, so that no job waits for them. Its own code travels with each job.
file_mounts:
  ~/dist: dist

setup_commands:
  - pip install ~/dist/ambray-*.whl

head_setup_commands:
  - pip install boto3

# `ray stop` first, so that a second `ray up` restarts each machine's Ray.
head_start_ray_commands:
  - ray stop
  - >-
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
