# The rights of ray_cluster.yaml's head: to start, tag and end this cluster's machines, and to keep
# runs in one bucket. Without it, Ray would give the head all of EC2 and S3. Workers get no rights.
#
#   aws cloudformation deploy --stack-name ambray --template-file cluster/aws-head-role.yaml \
#     --capabilities CAPABILITY_NAMED_IAM --region eu-west-1 --parameter-overrides Bucket=NAME

AWSTemplateFormatVersion: "2010-09-09"

Parameters:
  Bucket:
    Type: String
    Default: ""
    Description: The bucket that `ambray submit --out` names. Leave it empty to grant none.

Conditions:
  HasBucket: { Fn::Not: [Fn::Equals: [Ref: Bucket, ""]] }

Resources:
  Profile:
    Type: AWS::IAM::InstanceProfile
    Properties:
      InstanceProfileName: ambray-head
      Roles: [Ref: Role]

  Role:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - { Effect: Allow, Action: [sts:AssumeRole], Principal: { Service: ec2.amazonaws.com } }
      Policies:
        - PolicyName: autoscaler
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: Look # AWS cannot narrow these to some resources
                Effect: Allow
                Action: [ec2:DescribeInstances, ec2:DescribeInstanceTypes]
                Resource: "*"
              - Sid: FindTheImage
                Effect: Allow
                Action: [ssm:GetParameters]
                Resource: { Fn::Sub: "arn:aws:ssm:${AWS::Region}::parameter/aws/service/deeplearning/*" }
              - Sid: StartWorkers
                Effect: Allow
                Action: [ec2:RunInstances]
                Resource: { Fn::Sub: "arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:instance/*" }
                Condition: { StringEquals: { aws:RequestTag/ray-cluster-name: ambray } }
              - Sid: UseWhatAWorkerNeeds
                Effect: Allow
                Action: [ec2:RunInstances]
                Resource:
                  - Fn::Sub: arn:aws:ec2:${AWS::Region}::image/*
                  - Fn::Sub: arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:key-pair/ray-autoscaler*
                  - Fn::Sub: arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:network-interface/*
                  - Fn::Sub: arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:security-group/*
                  - Fn::Sub: arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:spot-instances-request/*
                  - Fn::Sub: arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:subnet/*
                  - Fn::Sub: arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:volume/*
              - Sid: TagNewWorkers
                Effect: Allow
                Action: [ec2:CreateTags]
                Resource: { Fn::Sub: "arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:instance/*" }
                Condition: { StringEquals: { ec2:CreateAction: RunInstances } }
              - Sid: ManageThisCluster
                Effect: Allow
                Action: [ec2:CreateTags, ec2:TerminateInstances]
                Resource: { Fn::Sub: "arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:instance/*" }
                Condition: { StringEquals: { aws:ResourceTag/ray-cluster-name: ambray } }

  Runs:
    Type: AWS::IAM::Policy
    Condition: HasBucket
    Properties:
      PolicyName: runs
      Roles: [Ref: Role]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:ListBucket, s3:GetBucketLocation]
            Resource: { Fn::Sub: "arn:aws:s3:::${Bucket}" }
          - Effect: Allow
            Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:AbortMultipartUpload]
            Resource: { Fn::Sub: "arn:aws:s3:::${Bucket}/*" }
